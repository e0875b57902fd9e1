/**
 * Rewrites a module so that a call can be left and taken up again. `CallStack` is the other half.
 *
 * After each call that may suspend (a site), a function looks at `Control.unwinding`. If that is set, it writes its
 * locals and the site's number to a frame, and returns. The frame is taken up by the function's resumer, a copy in a
 * module of its own. Ways back in slow a function by a third even when unused, so only the copy has them.
 */
import { Control, MAX_NATIVE_DEPTH } from '../../../src/layout.ts'
import { block, branch, get, i32, loadWord, op, set, zero } from '../../wasm/builders.ts'
import type { FunctionTable } from '../../wasm/function-table.ts'
import { eachSequence, type Func, type Global, type Instruction, type Module } from '../../wasm/module.ts'
import { Op } from '../../wasm/opcodes.ts'
import { analyseCalls, type CallGraph } from '../call-graph.ts'
import { counted, FrameSupport, leaveIfUnwinding } from './frame-support.ts'
import { encodeResumer } from './resumer.ts'
import { Sites } from './sites.ts'

const INVOKER_PREFIX = 'invoke_'

export interface ResumableOptions {
  table: FunctionTable
  stackPointer?: Global
  /** Whether a call to this import may suspend or longjmp. */
  blocks(func: Func): boolean
  /** Receives each resumer's module. A frame names its resumer by its place here, so all modules share one list. */
  resumers: Uint8Array[]
}

/** Returns the functions that may suspend. */
export function makeResumable(module: Module, { table, stackPointer, blocks, resumers }: ResumableOptions): Set<Func> {
  const imports = module.functions.filter((func) => func.imported)
  const invokers = imports.filter((func) => func.imported?.name.startsWith(INVOKER_PREFIX))
  const graph = analyseCalls(module, [...invokers, ...imports.filter(blocks)])
  const support = new FrameSupport(module)
  for (const func of graph.suspending) {
    if (func.imported) continue
    const sites = new Sites(func, graph)
    const save = support.saveFrame(resumers.length, sites)
    resumers.push(encodeResumer(sites, save, { graph, support, table }))
    makeLeavable(sites, save, graph)
  }
  for (const invoker of invokers) {
    if (!stackPointer) throw new Error('a module that uses setjmp needs a stack pointer')
    support.defineInvoker(invoker, stackPointer)
  }
  return graph.suspending
}

function makeLeavable(sites: Sites, save: Instruction[], graph: CallGraph): void {
  const { func } = sites
  const leave = block()
  eachSequence(func.code.body, (sequence) => {
    for (const instruction of sequence.splice(0)) {
      const site = sites.at(instruction)
      if (!site) {
        sequence.push(instruction)
        continue
      }
      // Operands can stay where they are, unless a frame needs copies of those beneath the top one.
      const copied = site.waiting.length > 0 ? [...site.waiting, ...site.top] : []
      const copyOperands = [...copied.toReversed().map(set), ...copied.map(get)]
      if (instruction.body) sequence.push(...copyOperands, instruction)
      else {
        sequence.push(...(graph.recursiveCalls.has(instruction) ? counted(instruction) : [instruction]))
        sequence.push(...copyOperands, ...leaveIfUnwinding(site.first, sites.current, leave))
      }
    }
  })

  const leaveIfTooDeep = [...loadWord(Control.depth), i32(MAX_NATIVE_DEPTH), op(Op.i32GtU), branch(Op.brIf, [leave])]
  leave.body = [...(graph.recursing.has(func) ? leaveIfTooDeep : []), func.code, op(Op.return)]
  const { result } = func.signature
  func.code = block([leave, ...save, ...(result ? [zero(result)] : [])], result)
}
