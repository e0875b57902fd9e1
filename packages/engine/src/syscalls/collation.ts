/** `strcoll_l`, which in Emscripten's C library compares bytes whatever the locale; and keys to sort by. */
import { compareAscii } from '../locales/ascii-order.ts'
import { alphabetFor, type Comparer, comparerFor } from '../locales/dictionary-order.ts'
import type { GlibcLocales } from '../locales/glibc-locales.ts'
import { sortKeyWriter } from '../locales/sort-key.ts'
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
  const categoryOf = (locale: number): number =>
    memory.int(memory.int(locale + Collation.libcLocale) + Collation.category)
  const isAmerican = (category: number): boolean => category !== 0 && memory.int(category + Collation.name) === AMERICAN
  const writeKey = sortKeyWriter(() => alphabetFor(locales, locales.find('en_US')?.order as string))

  return {
    /** Other languages get an empty key, and PostgreSQL soon stops asking. */
    sortKey(key: number, size: number, text: number, length: number, locale: number): number {
      if (!isAmerican(categoryOf(locale))) return 0
      memory.touch(key, size)
      return writeKey(memory.bytes, text, length < 0 ? memory.bytes.length : text + length, key, size)
    },
    collate(a: number, aLength: number, b: number, bLength: number, locale: number): number {
      const { bytes } = memory
      const aEnd = endOf(a, aLength)
      const bEnd = endOf(b, bLength)
      const category = categoryOf(locale)
      if (!isAmerican(category))
        return comparerOf(category ? memory.string(category + Collation.name) : 'C')(bytes, a, aEnd, b, bEnd)
      const order = compareAscii(bytes, a, aEnd, b, bEnd)
      if (order !== undefined) return order
      american ??= comparerOf('en_US')
      return american(bytes, a, aEnd, b, bEnd)
    },
  }
}
