/** Offsets and constants of the C library and of ICU 76, which every release links. Only the tests check them. */

export const Libc = {
  Category: { time: 2, collate: 3, messages: 5 },
  /** Ten pointers to strings, and then a byte for each number. */
  Lconv: { numeric: 0, monetary: 12, size: 56 },
  Tm: { month: 16, weekday: 24 },
  /** The two words before what `malloc` returns. `head` holds a size, with flags in its low bits. */
  Chunk: { previous: -8, head: -4, overhead: 8, inUse: 0b011, extraFlag: 0b100, flags: 0b111 },
} as const

export const Icu = {
  /** A table of virtual methods has two words before its first. Methods are given by their index. */
  VirtualTable: { prefix: 8 },
  Collator: { compareUtf16: 11, getSortKey: 34, compareUtf8: 37, nextSortKeyPart: 38, methodCount: 48 },
  BreakIterator: { delete: 1, setString: 7, setText: 8, first: 10, next: 13, methodCount: 14 },
  /** Over UTF-8. */
  UText: { bytes: 60, length: 88 },
  UnicodeString: { flags: 4, inline: 6, length: 8, array: 16, isInline: 0b10, lengthShift: 5 },
  breakIteratorDone: -1,
} as const

/** The collator's methods that the engine replaces, in the order of their table slots. */
export const COLLATOR_METHODS = ['compareUtf16', 'getSortKey', 'compareUtf8', 'nextSortKeyPart'] as const
/** The same for the iterator over words. */
export const BREAK_ITERATOR_METHODS = ['delete', 'setString', 'setText', 'first', 'next'] as const
/** What is allocated for the engine to build either in, with its table of methods. */
export const ICU_OBJECT_SIZE = 512

/** What the engine is asked to find fault with: a collation, by its provider's letter, or `lc_messages`. */
export const LocaleUse = { libc: 'c'.charCodeAt(0), icu: 'i'.charCodeAt(0), messages: 0 } as const
