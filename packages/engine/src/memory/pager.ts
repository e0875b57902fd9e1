import { Address, BARRIER_REACH, PAGE_SHIFT, PAGE_SIZE } from '@mayfly/postgres-image'
import type { LinearMemory } from './linear-memory.ts'
import { type Page, WORDS_PER_PAGE, ZERO_PAGE } from './page-table.ts'
import { Region } from './region.ts'

const WORD = 4

/**
 * Moves regions in and out of the one linear memory, doing in software what a memory management unit does.
 *
 * A region stays loaded until another needs its addresses. Leaving, it saves only the pages marked dirty; entering, it
 * copies only the pages that differ from what lies there. So a switch between two forks costs what they changed.
 */
export class Pager {
  readonly #memory: LinearMemory
  readonly #loaded = new Set<Region>()
  /** The page that each page of linear memory equals, unless it is marked dirty. Undefined where it equals none. */
  readonly #resident: Array<Page | undefined> = []

  constructor(memory: LinearMemory) {
    this.#memory = memory
  }

  load(region: Region): void {
    if (region.loaded) return
    this.#memory.growTo(region.end)
    for (const other of this.#loaded) {
      if (other.address >= region.end || other.end <= region.address) continue
      this.save(other)
      this.#unload(other)
    }

    const { bytes, words } = this.#memory
    const {
      firstPage,
      table: { pages },
    } = region
    const resident = this.#resident
    this.#track(firstPage + pages.length)
    for (let index = 0; index < pages.length; index++) {
      if (resident[firstPage + index] === pages[index]) continue
      resident[firstPage + index] = pages[index]
      words.set(pages[index], (firstPage + index) * WORDS_PER_PAGE)
    }
    bytes.fill(0, Address.dirtyMap + firstPage, Address.dirtyMap + firstPage + pages.length)
    region.loaded = true
    this.#loaded.add(region)
  }

  /** Brings the region's page table up to date. */
  save(region: Region): void {
    if (!region.loaded) return
    const { firstPage, table } = region
    this.#takeChanged(region, (index) => {
      const page = table.writable(index, true)
      const first = (firstPage + index) * WORDS_PER_PAGE
      page.set(this.#memory.words.subarray(first, first + WORDS_PER_PAGE))
      this.#resident[firstPage + index] = page
    })
  }

  /** Whether a loaded region has been written since it was loaded or saved. */
  isDirty({ firstPage, table }: Region): boolean {
    return this.#memory.view(Address.dirtyMap + firstPage, table.pages.length).includes(1)
  }

  fork(region: Region): Region {
    this.save(region)
    return new Region(region.address, region.table.fork())
  }

  release(region: Region): void {
    const { firstPage, table } = region
    if (region.loaded) {
      this.#takeChanged(region, (index) => {
        this.#resident[firstPage + index] = undefined
      })
      this.#unload(region)
    }
    // These are about to hold something else.
    for (const index of table.ownIndices) {
      if (this.#resident[firstPage + index] === table.pages[index]) this.#resident[firstPage + index] = undefined
    }
    table.release()
  }

  /** After a crash: the process may have written anywhere, so pages outside loaded regions are trusted no longer. */
  distrustStrayWrites(): void {
    const { bytes } = this.#memory
    const loaded = [...this.#loaded]
    this.#track(bytes.length >>> PAGE_SHIFT)
    for (let page = 0; page < this.#resident.length; page++) {
      if (bytes[Address.dirtyMap + page] === 0) continue
      if (!loaded.some(({ address, end }) => page >= address >>> PAGE_SHIFT && page < end >>> PAGE_SHIFT))
        this.#resident[page] = undefined
    }
  }

  /** Memory that nothing has used yet is zero. */
  #track(pageCount: number): void {
    while (this.#resident.length < pageCount) this.#resident.push(ZERO_PAGE)
  }

  #unload(region: Region): void {
    region.loaded = false
    this.#loaded.delete(region)
  }

  /** Clears the region's marks. Visits each marked page, and each next one that a store has reached into. */
  #takeChanged({ address, firstPage, table: { pages } }: Region, visit: (index: number) => void): void {
    const { bytes, words } = this.#memory
    const marks = Address.dirtyMap + firstPage
    let afterDirty = true
    for (let index = 0; index < pages.length; index++) {
      // Most of shared memory is clean, so marks are read four at a time where they can be.
      while (
        !afterDirty &&
        (marks + index) % WORD === 0 &&
        words[(marks + index) / WORD] === 0 &&
        index + WORD < pages.length
      )
        index += WORD
      const dirty = bytes[marks + index] !== 0
      if (dirty) bytes[marks + index] = 0
      if (dirty || (afterDirty && !this.#startsWith(address + index * PAGE_SIZE, pages[index]))) visit(index)
      afterDirty = dirty
    }
  }

  #startsWith(address: number, page: Page): boolean {
    const { words } = this.#memory
    const first = address / WORD
    for (let index = 0; index < BARRIER_REACH / WORD; index++) if (words[first + index] !== page[index]) return false
    return true
  }
}
