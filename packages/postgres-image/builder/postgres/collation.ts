import { ABI } from '../../src/abi.ts'
import { block, branch, get, i32, load, op, set, tee, when } from '../wasm/builders.ts'
import { addLocal, type Block, type Func, type Instruction } from '../wasm/module.ts'
import { I32, Op, VOID } from '../wasm/opcodes.ts'

const ENGLISH = Buffer.from('en_\0').readInt32LE()
const LANGUAGE_MASK = 0xffffff
const LOWER_CASE_BIT = 0x20
const Range = { digits: ['0'.charCodeAt(0), 10], letters: ['a'.charCodeAt(0), 26] } as const

/**
 * Most comparisons are decided by the first bytes that differ, both being ASCII letters or digits. This decides those
 * in English without calling the engine, at the start of `strncoll_libc(a, aLength, b, bLength, locale)`.
 */
export function addCollationShortCut(func: Func): void {
  const [a, aLength, b, bLength, locale] = [0, 1, 2, 3, 4].map(get)
  const [category, index, left, right] = [I32, I32, I32, I32].map(() => addLocal(func, I32))
  const askEngine = block()
  const giveUpIf = (...condition: Instruction[]): Instruction[] => [...condition, branch(Op.brIf, [askEngine])]
  const byteOf = (text: Instruction): Instruction[] => [text, get(index), op(Op.i32Add), op(Op.i32Load8U)]
  const within = ([first, count]: readonly number[]): Instruction[] => [
    i32(first),
    op(Op.i32Sub),
    i32(count),
    op(Op.i32LtU),
  ]
  const foldCase = (byte: number): Instruction[] => [
    ...[get(byte), ...within(Range.digits)],
    ...[get(byte), i32(LOWER_CASE_BIT), op(Op.i32Or), tee(byte), ...within(Range.letters)],
    ...giveUpIf(op(Op.i32Or), op(Op.i32Eqz)),
  ]

  const skipCommonPrefix: Block = { op: Op.loop, value: VOID, body: [] }
  skipCommonPrefix.body = [
    ...giveUpIf(get(index), aLength, op(Op.i32GeU), get(index), bLength, op(Op.i32GeU), op(Op.i32Or)),
    ...giveUpIf(...byteOf(a), tee(left), op(Op.i32Eqz)),
    ...[...byteOf(b), tee(right), get(left), op(Op.i32Eq)],
    when([get(index), i32(1), op(Op.i32Add), set(index), branch(Op.br, [skipCommonPrefix])]),
  ]
  askEngine.body = [
    ...giveUpIf(locale, load(ABI.Collation.libcLocale), load(ABI.Collation.category), tee(category), op(Op.i32Eqz)),
    ...giveUpIf(get(category), load(ABI.Collation.name), i32(LANGUAGE_MASK), op(Op.i32And), i32(ENGLISH), op(Op.i32Ne)),
    skipCommonPrefix,
    ...[...foldCase(left), ...foldCase(right)],
    ...giveUpIf(get(left), get(right), op(Op.i32Eq)),
    ...[get(left), get(right), op(Op.i32Sub), op(Op.return)],
  ]
  func.code.body.unshift(askEngine)
}
