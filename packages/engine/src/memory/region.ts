import { Address, PAGE_SHIFT, PAGE_SIZE, pageCount } from '@mayfly/postgres-image'
import { SystemError } from '../errno.ts'
import { PageTable } from './page-table.ts'

/** A range of addresses, with the content that one process or one cluster sees there. */
export class Region {
  readonly address: number
  readonly end: number
  /** Lags behind linear memory while the region is loaded. */
  readonly table: PageTable
  loaded = false

  constructor(address: number, table: PageTable) {
    this.address = address
    this.end = address + table.pages.length * PAGE_SIZE
    this.table = table
  }

  get firstPage(): number {
    return this.address >>> PAGE_SHIFT
  }

  /** A zeroed region at the lowest address that is free of those given. Low addresses are the ones already in RAM. */
  static allocate(size: number, taken: Region[]): Region {
    const length = pageCount(size) * PAGE_SIZE
    let address: number = Address.arena
    for (const region of taken.toSorted((a, b) => a.address - b.address)) {
      if (region.address - address >= length) break
      address = Math.max(address, region.end)
    }
    if (address + length > Address.end) throw new SystemError('ENOMEM')
    return new Region(address, PageTable.ofZeros(pageCount(size)))
  }
}
