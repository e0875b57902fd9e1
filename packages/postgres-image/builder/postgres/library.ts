/**
 * Links a shared library ahead of time. Its data and functions get fixed addresses and table slots, so a pointer to
 * them means the same in every process, and in a snapshot that another Node process reads.
 */
import { ENGINE_MODULE, type FunctionSlot, MISSING_MODULE, type Placement, SLOT_MODULE } from '../../src/manifest.ts'
import { dropUnreachable } from '../passes/call-graph.ts'
import { foldGlobals } from '../passes/constant-globals.ts'
import { rewrite } from '../passes/rewrite.ts'
import { call, get, setBody } from '../wasm/builders.ts'
import { decode } from '../wasm/decode.ts'
import { encode } from '../wasm/encode.ts'
import { FunctionTable } from '../wasm/function-table.ts'
import type { Func, Global, ImportName, Module } from '../wasm/module.ts'
import { Op } from '../wasm/opcodes.ts'
import { addFuelChecks, isBlockingImport } from './patches.ts'
import { relocate, STACK_POINTER, TABLE } from './relocation.ts'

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

/** What a library is linked against. */
export interface LinkTarget {
  /** Receives the library's resumers. */
  readonly resumers: Uint8Array[]
  findFunction(name: string): FunctionSlot | undefined
  findVariable(name: string): number | undefined
}

/** A library that has its addresses, and whose code is still as the compiler wrote it. */
export interface PlacedLibrary extends Placement {
  module: Module
  table: FunctionTable
  data: Uint8Array
  globals: Map<Global, number>
}

export function linkLibrary(bytes: Uint8Array, main: LinkTarget, placement: Placement): LinkedLibrary {
  return finishLibrary(placeLibrary(bytes, main, placement), main)
}

export function placeLibrary(bytes: Uint8Array, main: LinkTarget, placement: Placement): PlacedLibrary {
  const module = decode(bytes)
  const table = new FunctionTable(module, placement.firstSlot)
  module.table = { size: 0, imported: TABLE }
  const resolve = (imported: ImportName): number => resolveGlobal(imported, module, table, main, placement)
  return { ...placement, module, table, ...relocate(module, resolve, placement.address, table.end) }
}

export function finishLibrary({ module, table, data, globals }: PlacedLibrary, main: LinkTarget): LinkedLibrary {
  if (module.exportedFunctions.get(CONSTRUCTORS)?.code.body.some(({ op }) => op !== Op.nop)) {
    throw new Error('nothing calls the constructors of a library')
  }
  const stackPointer = module.globals.find((global) => global.imported?.name === STACK_POINTER)
  const symbols = Object.fromEntries([...module.exportedFunctions].map(([name, func]) => [name, table.slotOf(func)]))
  const blocking = bindImports(module, main)
  Object.assign(module, { exportedFunctions: new Map(), exportedGlobals: new Map(), data: [] })
  dropUnreachable(module)
  // Once relocated, every global but the stack pointer is a constant.
  if (stackPointer) globals.delete(stackPointer)
  for (const func of module.functions) foldGlobals(func, globals)
  module.globals = stackPointer ? [stackPointer] : []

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
  main: LinkTarget,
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

/** Points each imported function at the library itself, the main binary or nothing. Returns those that may suspend. */
function bindImports(module: Module, main: LinkTarget): Set<Func> {
  const blocking = new Set<Func>()
  for (const func of module.functions) {
    const name = func.imported?.name
    if (!name || name.startsWith('invoke_') || func.imported?.module === ENGINE_MODULE) continue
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
