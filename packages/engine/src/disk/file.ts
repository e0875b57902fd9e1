import { type Extent, type Image, PAGE_SIZE, pageCount } from '@mayfly/postgres-image'
import { bytesOf, PageTable, ZERO_PAGE } from '../memory/page-table.ts'

/** Reads each file of the image once, when it is first needed. */
export class ImageFiles {
  readonly #image: Image
  readonly #tables = new Map<number, PageTable>()

  constructor(image: Image) {
    this.#image = image
  }

  open(extent: Extent): PageTable {
    if (extent.size === 0) return new PageTable()
    const table =
      this.#tables.get(extent.offset) ?? PageTable.over(this.#image.read(extent, pageCount(extent.size) * PAGE_SIZE))
    this.#tables.set(extent.offset, table)
    return table.fork()
  }
}

/** Where an unchanged file's content lies in the image. */
export interface Origin {
  files: ImageFiles
  extent: Extent
}

/** A file's content. Bytes past its end are always zero, so growing it needs no work. */
export class File {
  #size: number
  #table: PageTable | undefined
  #origin: Origin | undefined

  constructor(size: number = 0, content: PageTable | Origin = new PageTable()) {
    this.#size = size
    if (content instanceof PageTable) this.#table = content
    else this.#origin = content
  }

  get size(): number {
    return this.#size
  }

  get origin(): Origin | undefined {
    return this.#origin
  }

  get table(): PageTable {
    this.#table ??= (this.#origin as Origin).files.open((this.#origin as Origin).extent)
    return this.#table
  }

  read(target: Uint8Array, position: number): number {
    const length = Math.max(0, Math.min(target.length, this.#size - position))
    const { pages } = this.table
    eachPiece(position, length, (index, offset, done, count) => {
      target.set(bytesOf(pages[index] ?? ZERO_PAGE, offset, count), done)
    })
    return length
  }

  write(source: Uint8Array, position: number): void {
    if (source.length === 0) return
    const table = this.#changing()
    eachPiece(position, source.length, (index, offset, done, count) => {
      bytesOf(table.writable(index, count === PAGE_SIZE), offset).set(source.subarray(done, done + count))
    })
    this.#size = Math.max(this.#size, position + source.length)
  }

  resize(size: number): void {
    const table = this.#changing()
    if (size < this.#size) {
      const last = pageCount(size) - 1
      table.truncate(last + 1)
      if (size % PAGE_SIZE !== 0 && last < table.pages.length)
        bytesOf(table.writable(last, false), size % PAGE_SIZE).fill(0)
    }
    this.#size = size
  }

  fork(): File {
    return new File(this.#size, this.#origin ?? this.table.fork())
  }

  release(): void {
    this.#table?.release()
  }

  #changing(): PageTable {
    const { table } = this
    this.#origin = undefined
    return table
  }
}

/** Splits a range of bytes at page boundaries. */
function eachPiece(
  position: number,
  length: number,
  visit: (page: number, offset: number, done: number, count: number) => void,
): void {
  for (let done = 0; done < length; ) {
    const offset = (position + done) % PAGE_SIZE
    const count = Math.min(PAGE_SIZE - offset, length - done)
    visit((position + done - offset) / PAGE_SIZE, offset, done, count)
    done += count
  }
}
