/** glibc's locales, as two files of the image hold them. Each is JSON, compressed with gzip. */

export const LocaleFile = {
  /** A `LocaleTable`. */
  locales: '/pglite/share/locales.json.gz',
  /** An `OrderTable`. */
  orders: '/pglite/share/orders.json.gz',
} as const

/** By name without the character set, such as `de_DE` or `sr_RS@latin`. */
export type LocaleTable = Record<string, GlibcLocale>

export interface GlibcLocale {
  /** Those other than UTF-8, in lower case and without punctuation. */
  characterSets: string[]
  /** LC_NUMERIC's part of a `struct lconv`, in its order. */
  numeric: string[]
  /** LC_MONETARY's part: strings, and then numbers. */
  monetary: Array<string | number>
  /** By the letter that asks `strftime` for them. */
  names: Record<string, string[]>
  /** A key of `OrderTable.tailorings`. Left out where glibc has a whole table for the one language. */
  order?: string
}

/** Letters, accents, case and punctuation. */
export const ORDER_LEVELS = 4
/** A block holds the characters that agree in all but this many bits. */
export const ORDER_BLOCK_SHIFT = 8
/** The common order's weights are multiplied by this, which leaves room between them for a language's own. */
export const WEIGHT_SPACING = 4096

/** Where accents are compared from the end of the text. */
export const Backward = { never: 0, always: 1, inFrench: 2 } as const

/** A character, or several that sort as one, with its `Backward` and its weights at each level. */
export type OrderEntry = [text: string, backward: number, ...weights: number[][]]

export interface OrderTable {
  /**
   * The common order of ISO 14651, by block. Each is a list of numbers with commas, which for each entry gives its
   * `Backward` and then five lists, each after its length: the code points, and the weights at each level. An item is
   * written as its difference from the last item in the same one of the five.
   */
  blocks: Record<number, string>
  /** The Han characters, which follow all others in the order of their code points. */
  han: { first: number; last: number; weight: number }
  tailorings: Record<string, Tailoring>
}

/** How a language departs from the common order. */
export interface Tailoring {
  french: boolean
  /** Weights of the common order, before spacing, and what each becomes. */
  moved: Array<[number, number]>
  entries: OrderEntry[]
}
