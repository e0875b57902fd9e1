/** Turns the LC_COLLATE of glibc's locales into an `OrderTable`. A weight is the place of a name in the list of all. */
import {
  Backward,
  ORDER_BLOCK_SHIFT,
  ORDER_LEVELS,
  type OrderEntry,
  type OrderTable,
  type Tailoring,
  WEIGHT_SPACING,
} from '../../src/locale-data.ts'
import { linesOf, textOf } from './glibc-source.ts'

export const COMMON_ORDER = 'iso14651_t1'
const HAN = { first: 0x4e00, last: 0x9fa5 }
const CHARACTER = /^<U[0-9A-F]+>$/i

interface Line {
  name: string
  backward: number
  /** Empty for a symbol, which only serves as a weight. */
  levels: string[]
}

/** Names that are the same character become the same name. */
const canonical = (name: string): string => (CHARACTER.test(name) ? textOf(name) : name)
const namesIn = (level: string): string[] =>
  level === 'IGNORE' ? [] : (level.match(/<[^>]+>|[^"]/gu) ?? []).map(canonical)

/** The locale whose source holds the rules that this one uses. Undefined unless those build on the common order. */
export function orderOf(locale: string): string | undefined {
  if (locale === COMMON_ORDER) return locale
  const lines = linesOf(locale, 'LC_COLLATE')
  const copied = lines.findLast(([keyword]) => keyword === 'copy')
  if (!copied || textOf(copied[1]).startsWith(`${COMMON_ORDER}_`)) return undefined
  const base = orderOf(textOf(copied[1]))
  return base && lines.some(([keyword]) => keyword === 'reorder-after' || keyword === 'define') ? locale : base
}

export function orderTable(orders: Iterable<string>): OrderTable {
  const common = new CommonOrder()
  const blocks = new Map<number, OrderEntry[]>()
  for (const entry of common.entries().sort(([a], [b]) => Buffer.from(a).compare(Buffer.from(b)))) {
    const block = (entry[0].codePointAt(0) as number) >> ORDER_BLOCK_SHIFT
    blocks.set(block, blocks.get(block) ?? [])
    blocks.get(block)?.push(entry)
  }
  return {
    blocks: Object.fromEntries([...blocks].map(([block, entries]) => [block, encodeBlock(entries)])),
    han: { ...HAN, weight: common.lines.length + 1 },
    tailorings: Object.fromEntries([...orders].map((order) => [order, tailor(common, order)])),
  }
}

class CommonOrder {
  readonly lines: Line[] = []
  readonly weights = new Map<string, number>()
  /** The text of each name for several characters. */
  readonly sequences = new Map<string, string>()

  constructor() {
    let backward: number = Backward.never
    for (const [first, ...rest] of linesOf(`${COMMON_ORDER}_common`, 'LC_COLLATE')) {
      if (first === 'collating-element') this.sequences.set(rest[0], textOf(rest[2]))
      else if (first === 'order_start' && rest[0] === '<LATIN>') backward = Backward.inFrench
      else if (first === 'order_start') backward = rest[2] === 'backward' ? Backward.always : Backward.never
      else if (first.startsWith('<'))
        this.weights.set(canonical(first), this.lines.push({ name: canonical(first), backward, levels: rest }))
    }
  }

  entries(): OrderEntry[] {
    return this.lines.flatMap((line) => entryOf(line, this.sequences, (name) => this.weights.get(name)))
  }
}

function entryOf(
  line: Line,
  sequences: Map<string, string>,
  weightOf: (name: string) => number | undefined,
): OrderEntry[] {
  const text = sequences.get(line.name) ?? line.name
  if (/^<.+>$/.test(text)) return []
  const weights = Array.from({ length: ORDER_LEVELS }, (_, level) =>
    (line.levels[level] ? namesIn(line.levels[level]) : [line.name]).flatMap((name) => weightOf(name) ?? []),
  )
  return [[text, line.backward, ...weights]]
}

function withCopies(locale: string): string[][] {
  if (locale === COMMON_ORDER) return []
  return linesOf(locale, 'LC_COLLATE').flatMap((line) => (line[0] === 'copy' ? withCopies(textOf(line[1])) : [line]))
}

function tailor(common: CommonOrder, locale: string): Tailoring {
  const source = withCopies(locale)
  const sequences = new Map(common.sequences)
  const order = common.lines.map(({ name }) => name)
  const changed = new Map<string, Line>()
  let cursor = ''
  for (const [first, ...rest] of source) {
    if (first === 'collating-element') sequences.set(rest[0], textOf(rest[2]))
    else if (first === 'reorder-after') cursor = canonical(rest[0])
    else if (first.startsWith('<')) {
      const name = canonical(first)
      if (name !== cursor) {
        if (changed.has(name) || common.weights.has(name)) order.splice(order.indexOf(name), 1)
        order.splice(order.indexOf(cursor) + 1, 0, name)
      }
      changed.set(name, { name, backward: Backward.never, levels: rest })
      cursor = name
    }
  }

  const weights = new Map<string, number>()
  let weight = 0
  for (const name of order) {
    weight = changed.has(name) ? weight + 1 : (common.weights.get(name) as number) * WEIGHT_SPACING
    weights.set(name, weight)
  }
  return {
    french: source.some(([keyword]) => keyword === 'define'),
    moved: [...changed.keys()]
      .filter((name) => common.weights.has(name))
      .map((name) => [common.weights.get(name) as number, weights.get(name) as number]),
    entries: [...changed.values()].flatMap((line) => entryOf(line, sequences, (name) => weights.get(name))),
  }
}

function encodeBlock(entries: OrderEntry[]): string {
  const last = Array(1 + ORDER_LEVELS).fill(0)
  const differences = (list: number[], index: number): number[] => [
    list.length,
    ...list.map((item) => {
      const difference = item - last[index]
      last[index] = item
      return difference
    }),
  ]
  return entries
    .flatMap(([text, backward, ...weights]) => [
      backward,
      ...[[...text].map((character) => character.codePointAt(0) as number), ...weights].flatMap(differences),
    ])
    .join()
}
