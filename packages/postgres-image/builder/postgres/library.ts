/**
 * Links a shared library ahead of time. Its data and functions get fixed addresses and table slots, so a pointer to
 * them means the same in every process, and in a snapshot that another Node process reads.
 */
import { Address, WASM_PAGE_SIZE } from '../../src/layout.ts'
import { MISSING_MODULE, SLOT_MODULE } from '../../src/manifest.ts'
import { dropUnreachable } from '../passes/call-graph.ts'
import { rewrite } from '../passes/rewrite.ts'
import { call, get, i32, setBody } from '../wasm/builders.ts'
import { Reader } from '../wasm/bytes.ts'
import { decode } from '../wasm/decode.ts'
import { encode } from '../wasm/encode.ts'
import { FunctionTable } from '../wasm/function-table.ts'
import { eachInstruction, type Func, type Global, type ImportName, type Module } from '../wasm/module.ts'
import { Op } from '../wasm/opcodes.ts'
import { type MainModule, STACK_POINTER } from './main-module.ts'
import { addFuelChecks, isBlockingImport } from './patches.ts'

const TABLE = { module: 'env', name: '__indirect_function_table' }
const APPLY_RELOCATIONS = '__wasm_apply_data_relocs'
const CONSTRUCTORS = '__wasm_call_ctors'
/** Functions that Emscripten's JavaScript would forward to the main binary. */
const ALIASES: Record<string, string> = {
  getTempRet0: '_emscripten_tempret_get',
  setTempRet0: '_emscripten_tempret_set',
}

export interface LinkedLibrary {
  code: Uint8Array
  data: Uint8Array
  symbols: Record<string, number>
  tableEnd: number
}

export interface Placement {
  address: number
  firstSlot: number
}

export function linkLibrary(bytes: Uint8Array, main: MainModule, placement: Placement): LinkedLibrary {
  const module = decode(bytes)
  const table = new FunctionTable(module, placement.firstSlot)
  const stackPointer = module.globals.find((global) => global.imported?.name === STACK_POINTER)
  module.table = { size: 0, imported: TABLE }
  if (module.exportedFunctions.get(CONSTRUCTORS)?.code.body.some(({ op }) => op !== Op.nop)) {
    throw new Error('libraries with constructors are not supported')
  }

  const resolve = (imported: ImportName): number => resolveGlobal(imported, module, table, main, placement)
  const { data, globals } = relocate(module, resolve, placement.address, table.end)
  module.exportedFunctions.delete(APPLY_RELOCATIONS)
  const symbols = Object.fromEntries([...module.exportedFunctions].map(([name, func]) => [name, table.slotOf(func)]))
  const blocking = bindImports(module, main)
  Object.assign(module, { exportedFunctions: new Map(), exportedGlobals: new Map(), start: undefined, data: [] })
  dropUnreachable(module)
  foldGlobals(module, globals, stackPointer)

  addFuelChecks(module, main.findVariable('InterruptPending') as number)
  rewrite(module, {
    table,
    stackPointer,
    blocks: (func) => blocking.has(func) || isBlockingImport(func),
    resumers: main.resumers,
  })
  dropUnreachable(module)
  return { code: encode(module), data, symbols, tableEnd: table.end }
}

function resolveGlobal(
  { module: kind, name }: ImportName,
  module: Module,
  table: FunctionTable,
  main: MainModule,
  placement: Placement,
): number {
  if (name === '__memory_base') return placement.address
  if (name === '__table_base') return placement.firstSlot
  const ownFunction = module.exportedFunctions.get(name)
  const ownOffset = module.exportedGlobals.get(name)?.initial?.value
  const own = ownFunction
    ? table.slotOf(ownFunction)
    : ownOffset === undefined
      ? undefined
      : placement.address + ownOffset
  const value = own ?? (kind === 'GOT.func' ? main.findFunction(name)?.slot : main.findVariable(name))
  if (value === undefined)
    throw new Error(`a library needs the address of ${name}, which the main binary does not export`)
  return value
}

/** Runs the library's own relocation code. Returns its data as that leaves it, and the value of each global. */
function relocate(
  module: Module,
  resolve: (imported: ImportName) => number,
  address: number,
  tableSize: number,
): { data: Uint8Array; globals: Map<Global, number> } {
  const memory = new WebAssembly.Memory({ initial: Address.arena / WASM_PAGE_SIZE })
  const imports: Record<string, WebAssembly.ModuleImports> = {}
  const provide = (imported: ImportName | undefined, value: () => WebAssembly.ImportValue): void => {
    if (imported) imports[imported.module] = Object.assign(imports[imported.module] ?? {}, { [imported.name]: value() })
  }
  provide(module.memory, () => memory)
  provide(TABLE, () => new WebAssembly.Table({ element: 'anyfunc', initial: tableSize + module.globals.length }))
  for (const { imported, mutable } of module.globals) {
    provide(imported, () => new WebAssembly.Global({ value: 'i32', mutable }, resolve(imported as ImportName)))
  }
  for (const { imported } of module.functions) {
    provide(imported, () => () => {
      throw new Error(`relocation called ${imported?.name}`)
    })
  }

  const exportedGlobals = new Map(module.globals.map((global, index) => [`global ${index}`, global]))
  const exportedFunctions = new Map([...module.exportedFunctions].filter(([name]) => name === APPLY_RELOCATIONS))
  const relocator = { ...module, exportedGlobals, exportedFunctions, elements: [] }
  dropUnreachable(relocator)
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(encode(relocator)), imports)
  ;(exports[APPLY_RELOCATIONS] as (() => void) | undefined)?.()
  return {
    data: new Uint8Array(memory.buffer).slice(address, address + dataSize(module)),
    globals: new Map(
      [...exportedGlobals].map(([name, global]) => [global, (exports[name] as WebAssembly.Global).value]),
    ),
  }
}

/** The first field of the first subsection of `dylink.0`. */
function dataSize(module: Module): number {
  const section = new Reader(module.customSections.get('dylink.0') as Uint8Array)
  section.byte()
  return new Reader(section.sized()).unsigned()
}

/** Once relocated, every global but the stack pointer is a constant. */
function foldGlobals(module: Module, values: Map<Global, number>, stackPointer: Global | undefined): void {
  for (const func of module.functions) {
    eachInstruction(func.code.body, (instruction) => {
      const { op, global } = instruction
      if (!global || global === stackPointer) return
      if (op === Op.globalSet) throw new Error('a library writes a global after relocation')
      Object.assign(instruction, i32(values.get(global) as number), { global: undefined })
    })
  }
  module.globals = stackPointer ? [stackPointer] : []
}

/** Points each imported function at the library itself, the main binary or nothing. Returns those that may suspend. */
function bindImports(module: Module, main: MainModule): Set<Func> {
  const blocking = new Set<Func>()
  for (const func of module.functions) {
    const name = func.imported?.name
    if (!name || name.startsWith('invoke_')) continue
    const own = module.exportedFunctions.get(name)
    if (own) {
      setBody(func, [...func.signature.params.map((_, index) => get(index)), call(own)])
      continue
    }
    const target = main.findFunction(ALIASES[name] ?? name)
    func.imported = target ? { module: SLOT_MODULE, name: String(target.slot) } : { module: MISSING_MODULE, name }
    if (!target || target.suspends) blocking.add(func)
  }
  return blocking
}
