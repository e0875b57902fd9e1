/** Two ways to the code that compares text under a libc locale. */
import { ABI } from '../../src/abi.ts'
import { Address } from '../../src/layout.ts'
import type { CollateMethods, LibcCollators } from '../releases/release.ts'
import { addFunction, call, get, i32, load, op, setBody, storeWord, takingWords } from '../wasm/builders.ts'
import { eachSequence, type Func } from '../wasm/module.ts'
import { I32, Op } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only, POINTER_SIZE, withSignature } from './binary.ts'

/** Passed to `strncoll_libc` for a string that ends at its NUL. */
export const UNKNOWN_LENGTH = -1
/** Where the C library's `struct pthread` points at the current locale. */
const THREAD_LOCALE = 96
/** The methods compare, make a key, and make the start of one. The flag `strxfrm_is_safe` follows them. */
const Method = { prefix: 2, count: 3 } as const

/**
 * From `collate_methods_libc`, which `create_pg_locale_libc` stores in each locale at `offset`. It has each method in
 * one form, for text with a length, or also in a second, for text that ends at its NUL.
 */
export function readCollateMethods(binary: Binary, offset: number, forms: number): LibcCollators {
  const stored: number[] = []
  eachSequence(binary.mentioning('create_pg_locale_libc').code.body, (sequence) => {
    for (const [at, { op: code, value }] of sequence.entries()) {
      const operand = sequence[at - 1]
      if (code === Op.i32Store && value === offset && operand.op === Op.i32Const) stored.push(operand.value)
    }
  })
  const address = only('collate_methods_libc', stored)
  const [strncoll_libc, strcoll_libc] = Array.from({ length: forms }, (_, form) =>
    binary.table.at(binary.data.readUInt32LE(address + form * POINTER_SIZE)),
  )
  return { strncoll_libc, strcoll_libc, methods: { address, forms } }
}

/** Lets sorts compare short keys first, as they do under `C`. PostgreSQL does not trust a C library's keys for that. */
export function supplySortKeys(binary: Binary, { address, forms }: CollateMethods, sortKey: Func): void {
  const { module, table, data } = binary
  const [key, size, text] = [0, 1, 2].map(get)
  const prefixMethods = [
    addFunction(module, takingWords(5, I32), [key, size, text, get(3), get(4), call(sortKey)]),
    addFunction(module, takingWords(4, I32), [key, size, text, i32(UNKNOWN_LENGTH), get(3), call(sortKey)]),
  ]
  const place = (index: number): number => address + index * POINTER_SIZE
  const [first, isSafe] = [place(Method.prefix * forms), place(Method.count * forms)]
  if (data.subarray(first, isSafe + 1).some((byte) => byte !== 0)) throw new Error('expected no libc sort keys')
  for (let form = 0; form < forms; form++)
    data.writeUInt32LE(table.slotOf(prefixMethods[form]), first + form * POINTER_SIZE)
  data[isSafe] = 1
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
