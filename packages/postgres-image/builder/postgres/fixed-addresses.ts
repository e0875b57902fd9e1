/** Some releases' main binary is position-independent. This links it, so that every later step sees one kind. */
import { Address, PAGE_SIZE, pageCount } from '../../src/layout.ts'
import { dropUnreachable } from '../passes/call-graph.ts'
import { foldGlobals } from '../passes/constant-globals.ts'
import { i32 } from '../wasm/builders.ts'
import { eachInstruction, type Global, type ImportName, type Module } from '../wasm/module.ts'
import { Op } from '../wasm/opcodes.ts'
import { FIRST_SLOT, only } from './binary.ts'
import { dataSize, relocate, STACK_POINTER, TABLE } from './relocation.ts'

/** What PGlite asks the linker for. */
const C_STACK_SIZE = 8 * 1024 * 1024

export function isPositionIndependent(module: Module): boolean {
  return module.globals.some(({ imported }) => imported?.name === '__memory_base')
}

/** Returns the end of the static data. The C stack follows it. */
export function fixAddresses(module: Module): number {
  const staticsEnd = Address.statics + dataSize(module)
  const stackTop = pageCount(staticsEnd) * PAGE_SIZE + C_STACK_SIZE
  const imports: Record<string, number> = {
    __memory_base: Address.statics,
    __table_base: FIRST_SLOT,
    __heap_base: stackTop,
    [STACK_POINTER]: stackTop,
  }
  const resolve = ({ name }: ImportName): number => only(`known import ${name}`, name in imports ? [imports[name]] : [])
  const { data, globals } = relocate(module, resolve, Address.statics, FIRST_SLOT)
  module.data = [{ offset: i32(Address.statics), bytes: data }]
  module.exportedTable = TABLE.name
  dropUnreachable(module)

  const variables = writtenGlobals(module)
  const constants = new Map([...globals].filter(([global]) => !variables.has(global)))
  for (const func of module.functions) foldGlobals(func, constants)
  // An exported variable's global holds its offset in the data.
  for (const [name, global] of module.exportedGlobals)
    module.exportedGlobals.set(name, { ...global, initial: i32(Address.statics + (globals.get(global) as number)) })
  for (const global of variables) {
    if (global.imported?.name === STACK_POINTER) module.exportedGlobals.set(STACK_POINTER, global)
    Object.assign(global, { imported: undefined, initial: i32(globals.get(global) as number) })
  }
  module.globals = [...variables]
  return staticsEnd
}

function writtenGlobals(module: Module): Set<Global> {
  const written = new Set<Global>()
  for (const func of module.functions)
    eachInstruction(func.code.body, ({ op, global }) => global && op === Op.globalSet && written.add(global))
  return written
}
