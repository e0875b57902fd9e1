import { PAGE_SIZE } from '@mayfly/postgres-image'

/** In words, which are quicker to compare than bytes. */
export type Page = Int32Array
export const WORDS_PER_PAGE = PAGE_SIZE / Int32Array.BYTES_PER_ELEMENT

export function bytesOf(page: Page, offset: number = 0, length: number = PAGE_SIZE - offset): Uint8Array {
  return new Uint8Array(page.buffer, page.byteOffset + offset, length)
}

/** Stands for every page that was never written. */
export const ZERO_PAGE: Page = new Int32Array(WORDS_PER_PAGE)

/** Pages kept for reuse, 32 MB of them, so that a run of tests leaves no garbage. */
const MAX_FREE_PAGES = 8192
const freePages: Page[] = []

/**
 * A copy-on-write array of pages: the content of a file or of a range of memory.
 * A page is either this table's own, or shared and never written again.
 */
export class PageTable {
  #pages: Page[]
  #arrayIsShared = false
  readonly #own = new Set<number>()

  /** The pages given are treated as shared. */
  constructor(pages: Page[] = []) {
    this.#pages = pages
  }

  static ofZeros(count: number): PageTable {
    return new PageTable(Array(count).fill(ZERO_PAGE))
  }

  /** A table over `bytes`, whose length is a whole number of pages. */
  static over(bytes: Uint8Array): PageTable {
    const { buffer, byteOffset } = bytes.byteOffset % Int32Array.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes)
    const page = (index: number): Page => new Int32Array(buffer, byteOffset + index * PAGE_SIZE, WORDS_PER_PAGE)
    return new PageTable(Array.from({ length: bytes.length / PAGE_SIZE }, (_, index) => page(index)))
  }

  get pages(): readonly Page[] {
    return this.#pages
  }

  owns(index: number): boolean {
    return this.#own.has(index)
  }

  get ownIndices(): Iterable<number> {
    return this.#own
  }

  /** A page that may be written. With `overwrite`, the caller replaces all of it, so the old content is not copied. */
  writable(index: number, overwrite: boolean): Page {
    if (this.#own.has(index)) return this.#pages[index]
    const pages = this.#writableArray()
    while (pages.length <= index) pages.push(ZERO_PAGE)
    const page = freePages.pop() ?? new Int32Array(WORDS_PER_PAGE)
    if (!overwrite) page.set(pages[index])
    pages[index] = page
    this.#own.add(index)
    return page
  }

  truncate(count: number): void {
    if (count >= this.#pages.length) return
    for (const index of this.#own) if (index >= count) this.#recycle(index)
    this.#writableArray().length = count
  }

  fork(): PageTable {
    this.#own.clear()
    const copy = new PageTable(this.#pages)
    copy.#arrayIsShared = this.#arrayIsShared = true
    return copy
  }

  /** Empties the table, and hands its own pages on for reuse. */
  release(): void {
    for (const index of this.#own) this.#recycle(index)
    this.#pages = []
  }

  #recycle(index: number): void {
    this.#own.delete(index)
    if (freePages.length < MAX_FREE_PAGES) freePages.push(this.#pages[index])
  }

  #writableArray(): Page[] {
    if (this.#arrayIsShared) this.#pages = this.#pages.slice()
    this.#arrayIsShared = false
    return this.#pages
  }
}
