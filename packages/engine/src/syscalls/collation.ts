/** `strcoll_l`, which in Emscripten's C library compares bytes whatever the locale. */
import { type Comparer, comparerFor } from '../dictionary-order.ts'
import type { Machine } from '../machine.ts'
import type { SystemCalls } from './conventions.ts'

/** The way from a `pg_locale_t` to the name of its LC_COLLATE. */
const Offset = { libcLocale: 12, collateCategory: 12, name: 8 } as const

export function collationCalls({ memory }: Machine): SystemCalls {
  /** By the first four bytes of the locale's name, which hold its language. */
  const comparers = new Map<number, Comparer>()

  function comparerOf(locale: number): Comparer {
    const category = memory.int(memory.int(locale + Offset.libcLocale) + Offset.collateCategory)
    const key = category && memory.int(category + Offset.name)
    let comparer = comparers.get(key)
    if (!comparer) {
      comparer = comparerFor(category ? memory.string(category + Offset.name) : 'C')
      comparers.set(key, comparer)
    }
    return comparer
  }

  const endOf = (start: number, length: number): number => (length < 0 ? memory.endOfString(start) : start + length)

  return {
    collate: (a: number, aLength: number, b: number, bLength: number, locale: number) =>
      comparerOf(locale)(memory.bytes, a, endOf(a, aLength), b, endOf(b, bLength)),
  }
}
