/** `strcoll_l`, which in Emscripten's C library compares bytes whatever the locale; and the naming of ICU collators. */
import { Address } from '@mayfly/postgres-image'
import { type Comparer, comparerFor } from '../dictionary-order.ts'
import { toLegacyLocale } from '../icu-locale.ts'
import type { Machine } from '../machine.ts'
import type { SystemCalls } from './conventions.ts'

export function collationCalls({ memory, manifest }: Machine): SystemCalls {
  const { Collation } = manifest.abi
  /** By the first four bytes of the locale's name, which hold its language. */
  const comparers = new Map<number, Comparer>()

  function comparerOf(locale: number): Comparer {
    const category = memory.int(memory.int(locale + Collation.libcLocale) + Collation.category)
    const key = category && memory.int(category + Collation.name)
    let comparer = comparers.get(key)
    if (!comparer) {
      comparer = comparerFor(category ? memory.string(category + Collation.name) : 'C')
      comparers.set(key, comparer)
    }
    return comparer
  }

  const endOf = (start: number, length: number): number => (length < 0 ? memory.endOfString(start) : start + length)

  return {
    legacyLocale(name: number): number {
      const legacy = toLegacyLocale(memory.string(name))
      if (!legacy || Buffer.byteLength(legacy) >= Address.statics - Address.scratch) return name
      memory.setString(Address.scratch, legacy)
      return Address.scratch
    },
    collate: (a: number, aLength: number, b: number, bLength: number, locale: number) =>
      comparerOf(locale)(memory.bytes, a, endOf(a, aLength), b, endOf(b, bLength)),
  }
}
