/** `strcoll_l`, which in Emscripten's C library compares bytes whatever the locale. */
import { compareAscii } from '../locales/ascii-order.ts'
import { type Comparer, comparerFor } from '../locales/dictionary-order.ts'
import type { GlibcLocales } from '../locales/glibc-locales.ts'
import type { Machine } from '../machine.ts'
import type { SystemCalls } from './conventions.ts'

/** No other locale's name starts with these four bytes. */
const AMERICAN = Buffer.from('en_U').readInt32LE()

export function collationCalls({ memory, manifest }: Machine, locales: GlibcLocales): SystemCalls {
  const { Collation } = manifest.abi
  const comparers = new Map<string, Comparer>()
  let american: Comparer | undefined

  function comparerOf(name: string): Comparer {
    let comparer = comparers.get(name)
    if (!comparer) {
      comparer = comparerFor(locales, name)
      comparers.set(name, comparer)
    }
    return comparer
  }

  const endOf = (start: number, length: number): number => (length < 0 ? memory.endOfString(start) : start + length)

  return {
    collate(a: number, aLength: number, b: number, bLength: number, locale: number): number {
      const { bytes } = memory
      const aEnd = endOf(a, aLength)
      const bEnd = endOf(b, bLength)
      const category = memory.int(memory.int(locale + Collation.libcLocale) + Collation.category)
      if (!category || memory.int(category + Collation.name) !== AMERICAN)
        return comparerOf(category ? memory.string(category + Collation.name) : 'C')(bytes, a, aEnd, b, bEnd)
      const order = compareAscii(bytes, a, aEnd, b, bEnd)
      if (order !== undefined) return order
      american ??= comparerOf('en_US')
      return american(bytes, a, aEnd, b, bEnd)
    },
  }
}
