import { Address, BARRIER_REACH, PAGE_SHIFT, PAGE_SIZE } from '@mayfly/postgres-image'
import type { LinearMemory } from './linear-memory.ts'
import { type Page, ZERO_PAGE } from './page-table.ts'
import { Region } from './region.ts'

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

    const { bytes } = this.#memory
    const {
      firstPage,
      table: { pages },
    } = region
    const resident = this.#resident
    this.#track(firstPage + pages.length)
    for (let index = 0; index < pages.length; index++) {
      if (resident[firstPage + index] === pages[index]) continue
      resident[firstPage + index] = pages[index]
      bytes.set(pages[index], (firstPage + index) * PAGE_SIZE)
    }
    bytes.fill(0, Address.dirtyMap + firstPage, Address.dirtyMap + firstPage + pages.length)
    region.loaded = true
    this.#loaded.add(region)
  }

  /** Brings the region's page table up to date. */
  save(region: Region): void {
    if (!region.loaded) return
    const { firstPage, table } = region
    this.#takeDirty(region, (index, certain) => {
      const address = (firstPage + index) * PAGE_SIZE
      if (!certain && !table.owns(index) && this.#startsWith(address, table.pages[index])) return
      const page = table.writable(index, true)
      page.set(this.#memory.view(address, PAGE_SIZE))
      this.#resident[firstPage + index] = page
    })
  }

  fork(region: Region): Region {
    this.save(region)
    return new Region(region.address, region.table.fork())
  }

  release(region: Region): void {
    const { firstPage, table } = region
    if (region.loaded) {
      this.#takeDirty(region, (index) => {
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

  /** Clears the region's marks. Visits each marked page, and, as uncertain, each that a store may have reached into. */
  #takeDirty(region: Region, visit: (index: number, certain: boolean) => void): void {
    const { bytes } = this.#memory
    const marks = Address.dirtyMap + region.firstPage
    const count = region.table.pages.length
    let afterDirty = true
    for (let index = 0; index < count; index++) {
      const dirty = bytes[marks + index] !== 0
      if (dirty) bytes[marks + index] = 0
      if (dirty || afterDirty) visit(index, dirty)
      afterDirty = dirty
    }
  }

  #startsWith(address: number, page: Page): boolean {
    const { bytes } = this.#memory
    for (let offset = 0; offset < BARRIER_REACH; offset++) if (bytes[address + offset] !== page[offset]) return false
    return true
  }
}
