/** Gives position-independent code fixed addresses, as a dynamic linker would at run time. */
import { Address, WASM_PAGE_SIZE } from '../../src/layout.ts'
import { dropUnreachable } from '../passes/call-graph.ts'
import { Reader } from '../wasm/bytes.ts'
import { encode } from '../wasm/encode.ts'
import type { Global, ImportName, Module } from '../wasm/module.ts'

export const STACK_POINTER = '__stack_pointer'
export const TABLE = { module: 'env', name: '__indirect_function_table' }
const APPLY_RELOCATIONS = '__wasm_apply_data_relocs'

export interface Relocated {
  data: Uint8Array
  globals: Map<Global, number>
}

/** Runs the module's own relocation code, which it then loses. Returns its data as that leaves it, and each global's value. */
export function relocate(
  module: Module,
  resolve: (imported: ImportName) => number,
  address: number,
  tableSize: number,
): Relocated {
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
  module.exportedFunctions.delete(APPLY_RELOCATIONS)
  module.start = undefined
  return {
    data: new Uint8Array(memory.buffer).slice(address, address + dataSize(module)),
    globals: new Map(
      [...exportedGlobals].map(([name, global]) => [global, (exports[name] as WebAssembly.Global).value]),
    ),
  }
}

/** The first field of the first subsection of `dylink.0`. */
export function dataSize(module: Module): number {
  const section = new Reader(module.customSections.get('dylink.0') as Uint8Array)
  section.byte()
  return new Reader(section.sized()).unsigned()
}
