import {
  ENGINE_MODULE,
  type Image,
  type LibraryEntry,
  MISSING_MODULE,
  PAGE_SIZE,
  pageCount,
  SLOT_MODULE,
} from '@mayfly/postgres-image'
import { PageTable } from './memory/page-table.ts'
import { Region } from './memory/region.ts'

export interface Library {
  /** Table slots by name. */
  symbols: Map<string, number>
  /** A fresh copy of its static data, for a process that opens it. */
  createData(): Region
}

/** What libraries import. */
export interface Linkage {
  env: WebAssembly.ModuleImports
  calls: WebAssembly.ModuleImports
  table: WebAssembly.Table
  /** A stand-in for a function that the main binary lacks. */
  missing(name: string, library: string): WebAssembly.ImportValue
}

/** The library loader. A library's code is instantiated once, on first use, into table slots that the build chose. */
export class Libraries {
  readonly #image: Image
  readonly #linkage: Linkage
  readonly #loaded = new Map<string, Library>()

  constructor(image: Image, linkage: Linkage) {
    this.#image = image
    this.#linkage = linkage
  }

  load(name: string): Library | undefined {
    const entry = this.#image.libraries.get(name)
    if (!entry) return undefined
    const library = this.#loaded.get(name) ?? this.#instantiate(name, entry)
    this.#loaded.set(name, library)
    return library
  }

  #instantiate(name: string, { code, data, address, symbols, tableEnd }: LibraryEntry): Library {
    const image = this.#image
    const { env, calls, table, missing } = this.#linkage
    // The image's table has no room for an add-on.
    if (tableEnd > table.length) table.grow(tableEnd - table.length)
    const module = new WebAssembly.Module(image.read(code))
    const imports: WebAssembly.Imports = { env, [ENGINE_MODULE]: calls, [SLOT_MODULE]: {}, [MISSING_MODULE]: {} }
    for (const wanted of WebAssembly.Module.imports(module)) {
      if (wanted.module === SLOT_MODULE) imports[SLOT_MODULE][wanted.name] = table.get(Number(wanted.name))
      if (wanted.module === MISSING_MODULE) imports[MISSING_MODULE][wanted.name] = missing(wanted.name, name)
    }
    new WebAssembly.Instance(module, imports)

    const pristine = PageTable.over(image.read(data, pageCount(data.size) * PAGE_SIZE))
    return {
      symbols: new Map(Object.entries(image.readJson<Record<string, number>>(symbols))),
      createData: () => new Region(address, pristine.fork()),
    }
  }
}
