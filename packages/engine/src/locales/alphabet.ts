import {
  Backward,
  ORDER_BLOCK_SHIFT,
  ORDER_LEVELS,
  type OrderEntry,
  type OrderTable,
  type Tailoring,
  WEIGHT_SPACING,
} from '@mayfly/postgres-image'

/** What sorts as one: a character, or a few such as the Czech `ch`. */
export interface Element {
  bytes: Uint8Array
  /** Whether a run of its like has its accents compared from the end. */
  backward: boolean
  /** By level. */
  weights: number[][]
}

const BLOCK_SIZE = 1 << ORDER_BLOCK_SHIFT
const ASCII_COUNT = 0x80
const CONTINUATION_BITS = 6
const CONTINUATION_MASK = (1 << CONTINUATION_BITS) - 1
/** The least first bytes of characters of three bytes and of four. */
const [LEAD_OF_THREE, LEAD_OF_FOUR] = [0xe0, 0xf0]

/** One language's elements. The blocks of the table are decoded as text comes to need them. */
export class Alphabet {
  readonly #table: OrderTable
  readonly #tailoring: Tailoring
  /** By block and first character, longest first. */
  readonly #blocks: Element[][][] = []
  /** glibc reads a character that it does not know byte by byte, and takes each for the first in its table. */
  readonly #unknown: Element

  constructor(table: OrderTable, tailoring: Tailoring) {
    this.#table = table
    this.#tailoring = tailoring
    const [first] = this.#block(0).flat()
    this.#unknown = first
  }

  /** The element with which a range of UTF-8 starts. */
  at(bytes: Uint8Array, start: number, end: number): Element {
    const code = codePointAt(bytes, start)
    const block = this.#blocks[code >> ORDER_BLOCK_SHIFT] ?? this.#block(code >> ORDER_BLOCK_SHIFT)
    for (const element of block[code & (BLOCK_SIZE - 1)]) {
      const { length } = element.bytes
      let same = 0
      while (same < length && start + same < end && bytes[start + same] === element.bytes[same]) same++
      if (same === length) return element
    }
    return this.#unknown
  }

  #block(number: number): Element[][] {
    const { blocks, han } = this.#table
    const { french, entries } = this.#tailoring
    const moved = new Map(this.#tailoring.moved)
    const byText = new Map<string, OrderEntry>()
    for (const entry of decodeBlock(blocks[number], (weight) => moved.get(weight) ?? weight * WEIGHT_SPACING))
      byText.set(entry[0], entry)
    const first = number << ORDER_BLOCK_SHIFT
    for (let code = Math.max(first, han.first); code < first + BLOCK_SIZE && code <= han.last; code++) {
      const text = String.fromCodePoint(code)
      byText.set(text, [text, Backward.never, [(han.weight + code - han.first) * WEIGHT_SPACING], [], [], []])
    }
    for (const entry of entries)
      if ((entry[0].codePointAt(0) as number) >> ORDER_BLOCK_SHIFT === number) byText.set(entry[0], entry)

    const block = Array.from({ length: BLOCK_SIZE }, (): Element[] => [])
    for (const [text, backward, ...weights] of [...byText.values()].sort(([a], [b]) => b.length - a.length)) {
      block[(text.codePointAt(0) as number) - first].push({
        bytes: Buffer.from(text),
        backward: backward === Backward.always || (french && backward === Backward.inFrench),
        weights,
      })
    }
    this.#blocks[number] = block
    return block
  }
}

/** Bytes that are no character give one with which they do not start. */
function codePointAt(bytes: Uint8Array, start: number): number {
  const lead = bytes[start]
  if (lead < ASCII_COUNT) return lead
  const following = 1 + Number(lead >= LEAD_OF_THREE) + Number(lead >= LEAD_OF_FOUR)
  let code = lead & (CONTINUATION_MASK >> following)
  for (let index = 1; index <= following; index++)
    code = (code << CONTINUATION_BITS) | (bytes[start + index] & CONTINUATION_MASK)
  return code
}

function decodeBlock(encoded: string | undefined, place: (weight: number) => number): OrderEntry[] {
  const numbers: number[] = JSON.parse(`[${encoded ?? ''}]`)
  const last: number[] = Array(1 + ORDER_LEVELS).fill(0)
  const entries: OrderEntry[] = []
  for (let at = 0; at < numbers.length; ) {
    const backward = numbers[at++]
    const [codes, ...levels] = last.map((_, list) => {
      const items: number[] = []
      for (let count = numbers[at++]; count > 0; count--) {
        last[list] += numbers[at++]
        items.push(last[list])
      }
      return items
    })
    entries.push([String.fromCodePoint(...codes), backward, ...levels.map((weights) => weights.map(place))])
  }
  return entries
}
