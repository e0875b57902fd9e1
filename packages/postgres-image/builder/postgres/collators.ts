/** Two ways to the code that compares text under a libc locale. */
import { ABI } from '../../src/abi.ts'
import { Address } from '../../src/layout.ts'
import { addFunction, call, get, i32, load, op, setBody, storeWord, takingWords } from '../wasm/builders.ts'
import { eachSequence, type Func } from '../wasm/module.ts'
import { I32, Op } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only, POINTER_SIZE, withSignature } from './binary.ts'

/** Passed to `strncoll_libc` for a string that ends at its NUL. */
export const UNKNOWN_LENGTH = -1
/** Where the C library's `struct pthread` points at the current locale. */
const THREAD_LOCALE = 96

/** An entry of `collate_methods_libc`, which `create_pg_locale_libc` stores in each locale at `offset`. */
export function libcCollateMethod(binary: Binary, offset: number, index: number): Func {
  const stored: number[] = []
  eachSequence(binary.mentioning('create_pg_locale_libc').code.body, (sequence) => {
    for (const [at, { op: code, value }] of sequence.entries()) {
      const operand = sequence[at - 1]
      if (code === Op.i32Store && value === offset && operand.op === Op.i32Const) stored.push(operand.value)
    }
  })
  return binary.table.at(binary.data.readUInt32LE(only('collate_methods_libc', stored) + index * POINTER_SIZE))
}

/** Where PostgreSQL calls `strcoll` and `strcoll_l` from many places, sends both to a `strncoll_libc` that is yet to be written. */
export function gatherCollators(binary: Binary): { strncoll_libc: Func } {
  const strcoll_l = binary.exported('strcoll_l')
  const strcoll = only('strcoll', withSignature(binary.callersOf(strcoll_l), takingWords(2, I32)))
  const [pthread_self] = calleesOf(strcoll)
  const strncoll_libc = addFunction(binary.module, takingWords(5, I32), [op(Op.unreachable)])
  setBody(strcoll, [get(0), get(1), call(pthread_self), load(THREAD_LOCALE), call(strcoll_l)])
  setBody(strcoll_l, [
    // As much of a `pg_locale_t` as is read.
    ...storeWord(Address.scratch + ABI.Collation.libcLocale, [get(2)]),
    ...[get(0), i32(UNKNOWN_LENGTH), get(1), i32(UNKNOWN_LENGTH), i32(Address.scratch), call(strncoll_libc)],
  ])
  return { strncoll_libc }
}
