import { basename } from 'node:path'
import { Address, PAGE_SIZE, pageCount } from '../src/layout.ts'
import type { Contents, FileTree, Placement } from '../src/manifest.ts'
import type { Pack } from './pack.ts'
import type { LinkedLibrary } from './postgres/library.ts'

/** Gathers the files, libraries and resumers of an image or an add-on into its pack. */
export class ContentsWriter {
  /** Where the next library belongs. */
  readonly next: Placement
  readonly #pack: Pack
  readonly #tree: FileTree = []
  readonly #libraries: Contents['libraries'] = {}

  constructor(pack: Pack, first: Placement) {
    this.#pack = pack
    this.next = { ...first }
  }

  /** A directory has no content, and comes before what is in it. */
  addFile(path: string, content: Uint8Array | undefined): void {
    this.#tree.push({ path, extent: content && this.#pack.add(content) })
  }

  /** `needs` names a library whose functions this one imports. */
  addLibrary(path: string, library: LinkedLibrary): void {
    const { next } = this
    // Compiling reports an invalid module here, with its position, instead of in a user's test.
    new WebAssembly.Module(library.code as Uint8Array<ArrayBuffer>)
    this.#libraries[basename(path)] = {
      code: this.#pack.add(library.code),
      data: this.#pack.add(library.data),
      address: next.address,
      symbols: this.#pack.addJson(library.symbols),
      tableEnd: library.tableEnd,
    }
    // PostgreSQL looks for the file, and `dlopen` would read all of it into the heap, so an empty one stands in.
    this.addFile(path, new Uint8Array())
    next.address += pageCount(library.data.length) * PAGE_SIZE
    next.firstSlot = library.tableEnd
    if (next.address > Address.arena) throw new Error("the libraries' data does not fit below the arena")
  }

  finish(resumers: Uint8Array[]): Contents {
    const pack = this.#pack
    const offsets = new Uint32Array(resumers.length + 1)
    for (const [number, module] of resumers.entries()) {
      if (!WebAssembly.validate(module as Uint8Array<ArrayBuffer>)) throw new Error(`resumer ${number} is invalid`)
      offsets[number + 1] = offsets[number] + module.length
    }
    return {
      files: pack.addJson(this.#tree),
      libraries: this.#libraries,
      resumers: { code: pack.add(Buffer.concat(resumers)), offsets: pack.add(new Uint8Array(offsets.buffer)) },
    }
  }
}
