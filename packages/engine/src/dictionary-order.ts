/**
 * Text order as glibc has it, which is what most servers use. Letters and digits decide first, then accents, then case,
 * and only then spaces and punctuation: `a b`, `ab`, `Ab`, `a c`.
 */
import { TextDecoder } from 'node:util'

/** Compares two ranges of UTF-8 in one array. Zero leaves PostgreSQL to compare the bytes. */
export type Comparer = (bytes: Uint8Array, a: number, aEnd: number, b: number, bEnd: number) => number

const IGNORED_AT_FIRST = /[^\p{L}\p{M}\p{N}\p{Sc}]/u
const ALL_IGNORED_AT_FIRST = new RegExp(IGNORED_AT_FIRST, 'gu')
const ASCII_COUNT = 128
const ASCII_ORDER = '$0123456789abcdefghijklmnopqrstuvwxyz'
/** Each ASCII character's place in the alphabet, from 1; 0 for those ignored at first. */
const ASCII_WEIGHTS = Uint8Array.from(
  { length: ASCII_COUNT },
  (_, code) => ASCII_ORDER.indexOf(String.fromCharCode(code).toLowerCase()) + 1,
)

const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
const compareBytes: Comparer = (bytes, a, aEnd, b, bEnd) =>
  Buffer.compare(bytes.subarray(a, aEnd), bytes.subarray(b, bEnd))

/** For a locale name such as `en_US.utf8`. */
export function comparerFor(locale: string): Comparer {
  const language = /^[a-z]{2,3}(?![a-z])/.exec(locale)?.[0]
  if (!language) return compareBytes
  const general = unicodeComparer(language)
  if (language !== 'en') return general
  return (bytes, a, aEnd, b, bEnd) => compareAscii(bytes, a, aEnd, b, bEnd) ?? general(bytes, a, aEnd, b, bEnd)
}

/** The order in full, with the language's own alphabet. */
export function unicodeComparer(language: string): Comparer {
  let collator: Intl.Collator | undefined
  return (bytes, a, aEnd, b, bEnd) => {
    // Making one takes milliseconds, and most tests sort only ASCII.
    collator ??= new Intl.Collator([language, 'en'])
    const [left, right] = [decoder.decode(bytes.subarray(a, aEnd)), decoder.decode(bytes.subarray(b, bEnd))]
    return (
      collator.compare(left.replace(ALL_IGNORED_AT_FIRST, ''), right.replace(ALL_IGNORED_AT_FIRST, '')) ||
      comparePunctuation([...left], [...right])
    )
  }
}

/** Punctuation sorts before a letter in the same place, and among itself by code point. */
function comparePunctuation(left: string[], right: string[]): number {
  const weight = (character: string): number =>
    IGNORED_AT_FIRST.test(character) ? (character.codePointAt(0) as number) : Number.MAX_SAFE_INTEGER
  for (let index = 0; index < left.length && index < right.length; index++) {
    const difference = weight(left[index]) - weight(right[index])
    if (difference !== 0) return Math.sign(difference)
  }
  return left.length - right.length
}

/** The same order without decoding. Undefined if it meets a character outside ASCII before the answer is known. */
function compareAscii(
  bytes: Uint8Array,
  aStart: number,
  aEnd: number,
  bStart: number,
  bEnd: number,
): number | undefined {
  let byCase = 0
  for (let a = aStart, b = bStart; ; a++, b++) {
    while (a < aEnd && bytes[a] < ASCII_COUNT && ASCII_WEIGHTS[bytes[a]] === 0) a++
    while (b < bEnd && bytes[b] < ASCII_COUNT && ASCII_WEIGHTS[bytes[b]] === 0) b++
    const left = a < aEnd ? bytes[a] : 0
    const right = b < bEnd ? bytes[b] : 0
    if (left >= ASCII_COUNT || right >= ASCII_COUNT) return undefined
    if (ASCII_WEIGHTS[left] !== ASCII_WEIGHTS[right]) return ASCII_WEIGHTS[left] - ASCII_WEIGHTS[right]
    if (left === 0) break
    // Lower case has the higher code, and sorts first.
    byCase ||= right - left
  }
  if (byCase !== 0) return byCase
  for (let a = aStart, b = bStart; a < aEnd && b < bEnd; a++, b++) {
    if (bytes[a] !== bytes[b])
      return (ASCII_WEIGHTS[bytes[a]] ? ASCII_COUNT : bytes[a]) - (ASCII_WEIGHTS[bytes[b]] ? ASCII_COUNT : bytes[b])
  }
  return aEnd - aStart - (bEnd - bStart)
}
