import { addFunction, get, i32, load, op, set, store, takingWords, when } from '../wasm/builders.ts'
import type { Func, Instruction, Module } from '../wasm/module.ts'
import { I32, I64, Op, SIZE_OF, type ValueType } from '../wasm/opcodes.ts'

/** Moves of up to this many bytes are done by loads and stores. V8 does the instruction through a call into C. */
const MAX_SHORT_COPY = 64
const [TARGET, SOURCE, LENGTH] = [get(0), get(1), get(2)]
const FIRST_LOCAL = 3

export const bulkInstruction = (code: number): Instruction => ({
  op: code,
  value: 0,
  bytes: new Uint8Array(code === Op.memoryCopy ? 2 : 1),
})

/** A function that does `memory.copy` or `memory.fill`, after `first`. */
export function addBulkFunction(module: Module, code: number, first: Instruction[]): Func {
  const locals: ValueType[] = []
  const shortCuts = code === Op.memoryCopy ? shortCopies(locals) : []
  return addFunction(
    module,
    takingWords(FIRST_LOCAL),
    [...first, ...shortCuts, TARGET, SOURCE, LENGTH, bulkInstruction(code)],
    locals,
  )
}

/** A length between one span and two is a span from each end. All is read before any is written, as they may overlap. */
function shortCopies(locals: ValueType[]): Instruction[] {
  const ofSpan = (span: number): Instruction[] => {
    const type = span < SIZE_OF[I64] ? I32 : I64
    const fromEnd = (base: Instruction): Instruction[] => [base, LENGTH, op(Op.i32Add), i32(span), op(Op.i32Sub)]
    const offsets = Array.from({ length: span / SIZE_OF[type] }, (_, index) => index * SIZE_OF[type])
    const moves = [(base: Instruction) => [base], fromEnd].flatMap((place) =>
      offsets.map((offset) => ({ place, offset, local: FIRST_LOCAL + locals.push(type) - 1 })),
    )
    return [
      ...[LENGTH, i32(span), op(Op.i32Sub), i32(span), op(Op.i32LeU)],
      when([
        ...moves.flatMap(({ place, offset, local }) => [...place(SOURCE), load(offset, type), set(local)]),
        ...moves.flatMap(({ place, offset, local }) => [...place(TARGET), get(local), store(offset, type)]),
        op(Op.return),
      ]),
    ]
  }
  const code: Instruction[] = []
  for (let span: number = SIZE_OF[I32]; span < MAX_SHORT_COPY; span *= 2) code.push(...ofSpan(span))
  return code
}
