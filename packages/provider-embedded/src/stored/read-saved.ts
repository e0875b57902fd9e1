/** Unpacks a saved file into memory, and checks all of it. Nothing in it ever reaches the real file system. */
import { createHash } from 'node:crypto'
import { posix } from 'node:path'
import type { DataEntry } from '@mayfly/engine'
import { InflatedFile } from './inflated-file.ts'
import { manifestSize, parseManifest } from './read-manifest.ts'
import { altered, inMebibytes, readFailure, tooLarge, unsafe } from './refusals.ts'
import { belongs, below, Entry, type SavedManifest, sizeLimitOf, sumLine } from './saved-format.ts'
import { BLOCK_SIZE, decodeHeader, EntryType, type Header, paddingAfter } from './tar.ts'

export interface Saved {
  manifest: SavedManifest
  data: DataEntry[]
  extensions: Record<string, string>
}

interface Content {
  bytes: Buffer
  digest: string
}

/** `vet` may refuse the manifest, before the rest is unpacked. */
export async function readSaved(path: string, vet: (manifest: SavedManifest) => void): Promise<Saved> {
  let input: InflatedFile | undefined
  try {
    input = new InflatedFile(path)
    return await new Unpacker(path, input).unpack(vet)
  } catch (cause) {
    throw readFailure(path, cause)
  } finally {
    input?.close()
  }
}

class Unpacker {
  readonly #path: string
  readonly #input: InflatedFile
  /** A directory has no content. */
  readonly #entries = new Map<string, Content | undefined>()
  /** Of the bytes that the manifest declares. */
  #room = 0

  constructor(path: string, input: InflatedFile) {
    this.#path = path
    this.#input = input
  }

  async unpack(vet: (manifest: SavedManifest) => void): Promise<Saved> {
    const first = await this.#readContent(manifestSize(this.#path, await this.#readHeader()))
    const manifest = parseManifest(this.#path, first.bytes)
    vet(manifest)
    this.#entries.set(Entry.manifest, first)
    this.#room = manifest.size
    for (let count = 0; count < manifest.entries; count++) await this.#readEntry(await this.#readHeader())
    await this.#checkSums(await this.#readHeader())
    await this.#input.finish()

    const within = (folder: string): DataEntry[] =>
      [...this.#entries].flatMap(([name, content]) => {
        const path = below(folder, name)
        return path === undefined ? [] : [{ path, content: content?.bytes }]
      })
    const extensions = within(Entry.extensions).map(({ path, content }) => [path, String(content)])
    return { manifest, data: within(Entry.data), extensions: Object.fromEntries(extensions) }
  }

  async #readHeader(): Promise<Header> {
    const header = decodeHeader(await this.#input.read(BLOCK_SIZE))
    if (header) return header
    throw altered(this.#path, 'an entry is missing or damaged')
  }

  async #readContent(size: number): Promise<Content> {
    const bytes = await this.#input.read(size)
    await this.#input.read(paddingAfter(size))
    return { bytes, digest: createHash('sha256').update(bytes).digest('hex') }
  }

  async #readEntry(header: Header): Promise<void> {
    const { path, type, size, target = '' } = header
    if (path === Entry.sums) throw altered(this.#path, 'it has fewer entries than its manifest says')
    this.#checkPlace(header)
    if (type === EntryType.directory) {
      this.#entries.set(path, undefined)
      return
    }
    const linked = type === EntryType.link ? this.#entries.get(target) : undefined
    if (type === EntryType.link && !linked) throw unsafe(this.#path, path, 'links to something outside the database')
    const length = linked?.bytes.length ?? size
    this.#room -= length
    if (this.#room < 0) throw tooLarge(this.#path, 'unpacks to more than its manifest says')
    const limit = sizeLimitOf(path)
    if (length > limit) throw tooLarge(this.#path, `has over ${inMebibytes(limit)} in ${path}`)
    this.#entries.set(path, linked ?? (await this.#readContent(size)))
  }

  #checkPlace({ path, type }: Header): void {
    if (!Object.values<string>(EntryType).includes(type))
      throw unsafe(this.#path, path, 'is neither a plain file nor a folder')
    if (!belongs(path, type === EntryType.directory)) throw unsafe(this.#path, path, 'is no path inside a database')
    if (this.#entries.has(path)) throw altered(this.#path, `it holds ${path} twice`)
    const parent = posix.dirname(path)
    if (parent !== '.' && (!this.#entries.has(parent) || this.#entries.get(parent)))
      throw altered(this.#path, `${path} does not follow its folder`)
  }

  async #checkSums({ path, size }: Header): Promise<void> {
    if (path !== Entry.sums) throw altered(this.#path, 'it has more entries than its manifest says')
    const files = [...this.#entries].flatMap(([name, content]) =>
      content ? [{ name, line: sumLine(content.digest, name) }] : [],
    )
    const expected = files.map(({ line }) => line).join('')
    if (size !== expected.length) throw altered(this.#path, 'its checksums are of other files')
    const found = (await this.#readContent(size)).bytes.toString()
    if (found === expected) return
    const lines = new Set(found.split(/(?<=\n)/))
    const changed = files.find(({ line }) => !lines.has(line))
    throw altered(this.#path, changed ? `${changed.name} does not match its checksum` : 'its files are out of order')
  }
}
