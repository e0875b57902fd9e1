/**
 * Splits huge functions, such as the parser and `ProcessUtility` with all its commands inlined.
 *
 * V8 compiles a whole function on first use, and after a few calls optimises a large one in the background. For these
 * that takes seconds, which Node waits for at exit, and gives frames of tens of kilobytes. In pieces, only what runs
 * is compiled, and only what is hot is optimised.
 */
import { branch, call } from '../../wasm/builders.ts'
import type { FunctionTable } from '../../wasm/function-table.ts'
import {
  addLocal,
  eachInstruction,
  eachSequence,
  type Func,
  type Instruction,
  type Module,
  stackEffect,
} from '../../wasm/module.ts'
import { I32, NEVER_FALLS_THROUGH, Op } from '../../wasm/opcodes.ts'
import { Liveness } from '../liveness.ts'
import { Extraction, exitsOf } from './extract.ts'
import { extractSwitch } from './switches.ts'

/** Sizes count instructions. */
export interface OutlineLimits {
  /** A function above this is split. The expression interpreter, whose speed matters most, is below it. */
  huge: number
  /** What a piece aims to stay under. */
  piece: number
  /** Anything smaller is not worth a call. */
  smallest: number
  /** A switch with fewer cases stays one. */
  cases: number
}

const LIMITS: OutlineLimits = { huge: 7000, piece: 1500, smallest: 60, cases: 40 }
/** A region with more ways out holds a switch, which is better left where its cases are. */
const MAX_EXITS = 12
/** Moving more of a function than this out only renames it. */
const MAX_SHARE = 0.7

function sizeOf(code: Instruction[]): number {
  let size = 0
  eachInstruction(code, () => size++)
  return size
}

export function outlineHugeFunctions(module: Module, table: FunctionTable, limits: OutlineLimits = LIMITS): void {
  const huge = module.functions.filter((func) => sizeOf(func.code.body) > limits.huge)
  for (const func of huge) split(func)

  function split(func: Func): void {
    const size = sizeOf(func.code.body)
    // A branch can leave a region; a return would only leave its new function.
    eachSequence(func.code.body, (sequence) => {
      if (sequence.at(-1)?.op === Op.return) sequence.splice(-1, 1, branch(Op.br, [func.code]))
    })
    const pieces: Func[] = []
    for (let before = Infinity; sizeOf(func.code.body) < before; ) {
      before = sizeOf(func.code.body)
      pieces.push(...extractSwitch(module, table, func, limits.cases))
    }
    if (sizeOf(func.code.body) > limits.piece) pieces.push(...extractRuns(module, func, limits))
    for (const piece of pieces) {
      const pieceSize = sizeOf(piece.code.body)
      if (pieceSize > 2 * limits.piece && pieceSize < size) split(piece)
    }
  }
}

/** Moves runs of whole statements into functions of their own, from the outside in. */
function extractRuns(module: Module, func: Func, { piece, smallest }: OutlineLimits): Func[] {
  const liveness = new Liveness(func)
  const largest = sizeOf(func.code.body) * MAX_SHARE
  const way = addLocal(func, I32)
  const pieces: Func[] = []

  function visit(sequence: Instruction[] = []): void {
    const rewritten: Instruction[] = []
    let [runStart, runSize] = [0, 0]
    const closeRun = (end: number): void => {
      const code = sequence.slice(runStart, end)
      if (runSize < smallest) rewritten.push(...code)
      else {
        const region = { code, liveBefore: liveness.at(sequence, runStart), liveAfter: liveness.at(sequence, end) }
        const extraction = new Extraction(func, [region], liveness)
        pieces.push(extraction.define(module, region))
        rewritten.push(...extraction.replacement([call(pieces[pieces.length - 1])], way))
      }
      ;[runStart, runSize] = [end, 0]
    }

    for (const { start, end, whole } of statementsOf(sequence, func)) {
      const code = sequence.slice(start, end)
      const size = sizeOf(code)
      const movable = whole && size <= largest && exitsOf(code).size <= MAX_EXITS
      if (!movable || runSize + size > Math.min(piece, largest)) closeRun(start)
      if (movable) {
        runSize += size
        continue
      }
      for (const { body, otherwise } of code) for (const arm of [body, otherwise]) visit(arm)
      closeRun(end)
    }
    closeRun(sequence.length)
    sequence.splice(0, sequence.length, ...rewritten)
  }

  visit(func.code.body)
  return pieces
}

/** Cuts a sequence wherever the operand stack is empty. The last part is not `whole` if it leaves the block's value. */
function statementsOf(sequence: Instruction[], func: Func): Array<{ start: number; end: number; whole: boolean }> {
  const statements = []
  let [start, height] = [0, 0]
  for (const [index, instruction] of sequence.entries()) {
    const { pops, push } = stackEffect(instruction, func)
    height = NEVER_FALLS_THROUGH.has(instruction.op) ? 0 : height - pops + (push ? 1 : 0)
    if (height > 0 && index < sequence.length - 1) continue
    statements.push({ start, end: index + 1, whole: height === 0 })
    start = index + 1
  }
  return statements
}
