/** A whole server's files, frozen in memory. Images share the buffers of the files that they have in common. */
import { createHash } from 'node:crypto'
import { INT32_SIZE, int32, type Locale } from '@mayfly/wire'
import type { ExtensionFiles } from './installation.ts'

/** By path within the data folder, with `/` between its parts. */
export interface Contents {
  /** Each comes before those inside it. */
  readonly folders: ReadonlySet<string>
  readonly files: ReadonlyMap<string, Buffer>
}

export interface Image extends Contents {
  /** What the test database is called in it. */
  readonly database: string
  readonly otherDatabases: readonly string[]
  readonly locale: Locale
  /** What its server needs beside the installation's own extensions. */
  readonly extensions: ExtensionFiles
}

interface Head extends Omit<Image, keyof Contents> {
  folders: string[]
  files: Array<[path: string, start: number, end: number]>
}

const digests = new WeakMap<Buffer, string>()

export function sizeOf({ files }: Contents): number {
  return [...files.values()].reduce((sum, { length }) => sum + length, 0)
}

/** In pieces, which `decode` takes joined. The catalogs of a server's databases are mostly equal, and are stored once. */
export function encode({ folders, files, ...facts }: Image): Uint8Array[] {
  const starts = new Map<string, number>()
  const pieces: Buffer[] = []
  let size = 0
  const places = [...files].map(([path, bytes]): Head['files'][number] => {
    const digest = digests.get(bytes) ?? createHash('sha256').update(bytes).digest('base64')
    digests.set(bytes, digest)
    const start = starts.get(digest) ?? size
    if (!starts.has(digest) && bytes.length > 0) {
      starts.set(digest, start)
      pieces.push(bytes)
      size += bytes.length
    }
    return [path, start, start + bytes.length]
  })
  const head = Buffer.from(JSON.stringify({ ...facts, folders: [...folders], files: places } satisfies Head))
  return [int32(head.length), head, ...pieces]
}

export function decode(bytes: Buffer): Image {
  const headEnd = INT32_SIZE + bytes.readInt32BE(0)
  const { folders, files, ...facts }: Head = JSON.parse(bytes.toString('utf8', INT32_SIZE, headEnd))
  const contents = files.map(([path, start, end]) => [path, bytes.subarray(headEnd + start, headEnd + end)] as const)
  return { ...facts, folders: new Set(folders), files: new Map(contents) }
}
