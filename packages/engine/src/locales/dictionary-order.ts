/**
 * Text order as glibc has it, which is what most servers use. Letters and digits decide first, then accents, then case,
 * and only then spaces and punctuation: `a b`, `ab`, `Ab`, `a c`.
 */
import { Alphabet, type Element } from './alphabet.ts'
import type { GlibcLocales } from './glibc-locales.ts'

/** Compares two ranges of UTF-8 in one array. Zero leaves PostgreSQL to compare the bytes. */
export type Comparer = (bytes: Uint8Array, a: number, aEnd: number, b: number, bEnd: number) => number

export const Level = { letters: 0, accents: 1, case: 2, punctuation: 3 } as const
const NO_WEIGHTS: number[] = []

/** For a locale name such as `en_US.utf8`. */
export function comparerFor(locales: GlibcLocales, name: string): Comparer {
  const locale = locales.find(name)
  if (!locale) return (bytes, a, aEnd, b, bEnd) => Buffer.compare(bytes.subarray(a, aEnd), bytes.subarray(b, bEnd))
  if (!locale.order) return approximateComparer(name)
  const alphabet = alphabetFor(locales, locale.order)
  return (bytes, a, aEnd, b, bEnd) =>
    compareLetters(alphabet, bytes, a, aEnd, b, bEnd) ||
    breakTie(elementsOf(alphabet, bytes, a, aEnd), elementsOf(alphabet, bytes, b, bEnd))
}

export function alphabetFor({ orders }: GlibcLocales, order: string): Alphabet {
  return new Alphabet(orders, orders.tailorings[order])
}

/** ICU's order, for the few languages for which the image lacks glibc's. */
function approximateComparer(name: string): Comparer {
  const { compare } = new Intl.Collator([name.slice(0, name.indexOf('_')), 'en'], { ignorePunctuation: true })
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
  return (bytes, a, aEnd, b, bEnd) =>
    compare(decoder.decode(bytes.subarray(a, aEnd)), decoder.decode(bytes.subarray(b, bEnd)))
}

/** Reads no further than the first difference, which settles most comparisons. */
function compareLetters(
  alphabet: Alphabet,
  bytes: Uint8Array,
  aStart: number,
  aEnd: number,
  bStart: number,
  bEnd: number,
): number {
  let [left, right] = [NO_WEIGHTS, NO_WEIGHTS]
  for (let a = aStart, b = bStart, leftAt = 0, rightAt = 0; ; leftAt++, rightAt++) {
    for (; leftAt === left.length && a < aEnd; leftAt = 0) {
      const element = alphabet.at(bytes, a, aEnd)
      a += element.bytes.length
      left = element.weights[Level.letters]
    }
    for (; rightAt === right.length && b < bEnd; rightAt = 0) {
      const element = alphabet.at(bytes, b, bEnd)
      b += element.bytes.length
      right = element.weights[Level.letters]
    }
    if (leftAt === left.length || rightAt === right.length)
      return Number(leftAt < left.length) - Number(rightAt < right.length)
    if (left[leftAt] !== right[rightAt]) return Math.sign(left[leftAt] - right[rightAt])
  }
}

function elementsOf(alphabet: Alphabet, bytes: Uint8Array, start: number, end: number): Element[] {
  const elements: Element[] = []
  for (let at = start; at < end; at += elements[elements.length - 1].bytes.length)
    elements.push(alphabet.at(bytes, at, end))
  return elements
}

function breakTie(left: Element[], right: Element[]): number {
  for (const keyOf of [accentKey, caseKey, punctuationKey]) {
    const [a, b] = [keyOf(left), keyOf(right)]
    for (let index = 0; index < a.length && index < b.length; index++)
      if (a[index] !== b[index]) return Math.sign(a[index] - b[index])
    if (a.length !== b.length) return Math.sign(a.length - b.length)
  }
  return 0
}

/**
 * Digits, punctuation and combining accents are read backwards, run by run. glibc slips in two ways there, and servers
 * sort as it does. When a letter follows the run, it passes over the run's last but one. And it reads all but the run's
 * last from too early a place, by as many weightless letters as came just before.
 */
function accentKey(elements: Element[]): number[] {
  const key: number[] = []
  const add = (index: number): number => key.push(...elements[index].weights[Level.accents])
  let slip = 0
  for (let start = 0; start < elements.length; ) {
    let end = start
    while (end < elements.length && elements[end].backward) end++
    const isFollowed = end < elements.length
    if (end > start) add(end - 1)
    for (let index = end - 2 - Number(isFollowed); index >= start; index--) add(index - slip)
    if (isFollowed) add(end)
    slip = isFollowed && end === start && elements[end].weights[Level.accents].length === 0 ? slip + 1 : 0
    start = end + 1
  }
  return key
}

function caseKey(elements: Element[]): number[] {
  const key: number[] = []
  for (const { weights } of elements) key.push(...weights[Level.case])
  return key
}

/** Here it also counts how many elements without a weight come before each that has one. */
function punctuationKey(elements: Element[]): number[] {
  const key: number[] = []
  let skipped = 0
  for (const { weights } of elements) {
    const own = weights[Level.punctuation]
    if (own.length > 0) key.push(skipped, ...own, 0)
    skipped = own.length > 0 ? 0 : skipped + 1
  }
  return key
}
