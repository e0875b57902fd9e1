import { gunzipSync } from 'node:zlib'
import { type GlibcLocale, LocaleFile, type LocaleTable, type OrderTable } from '@mayfly/postgres-image'
import { type Disk, parsePath } from '../disk/disk.ts'

/** Every start of a backend asks for these two, so they are known without reading a file. */
const PLAIN = /^(|POSIX|C(\.(utf|UTF)-?8)?)$/
const DEFAULT = /^en_US(\.(utf8|UTF-8))?$/
const NAME = /^([^.@]+)(?:\.([^@]+))?(@.+)?$/
const UTF8 = 'utf8'

/** The locales of a machine on which all of glibc's are installed. Their files are read when first needed. */
export class GlibcLocales {
  readonly #disk: () => Disk
  #locales: Map<string, GlibcLocale> | undefined
  #orders: OrderTable | undefined

  constructor(disk: () => Disk) {
    this.#disk = disk
  }

  get orders(): OrderTable {
    this.#orders ??= this.#read<OrderTable>(LocaleFile.orders)
    return this.#orders
  }

  has(name: string): boolean {
    return PLAIN.test(name) || DEFAULT.test(name) || this.find(name) !== undefined
  }

  /** Undefined for the C locales too. */
  find(name: string): GlibcLocale | undefined {
    if (PLAIN.test(name)) return undefined
    this.#locales ??= new Map(Object.entries(this.#read<LocaleTable>(LocaleFile.locales)))
    const [, base, characterSet = UTF8, modifier = ''] = NAME.exec(name) ?? []
    const locale = this.#locales.get(base + modifier) ?? this.#locales.get(base)
    const wanted = characterSet.toLowerCase().replace(/[^a-z0-9]/g, '')
    return wanted === UTF8 || locale?.characterSets.includes(wanted) ? locale : undefined
  }

  #read<T>(path: string): T {
    const disk = this.#disk()
    const file = disk.file(disk.lookUp(parsePath(path)))
    const bytes = Buffer.alloc(file.size)
    file.read(bytes, 0)
    return JSON.parse(gunzipSync(bytes).toString())
  }
}
