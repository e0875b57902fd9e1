import { createHash } from 'node:crypto'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import { now } from '@mayfly/base'
import { addedExtensionFiles, type Cluster, type Disk, type DiskEntry, Engine, listData } from '@mayfly/engine'
import type { Locale } from '@mayfly/wire'
import { type Control, readControl } from './control-file.ts'
import { setHintBits } from './hint-bits.ts'
import { provenanceOf } from './provenance.ts'
import { assertWithinLimits } from './read-manifest.ts'
import { inMebibytes, tooLarge } from './refusals.ts'
import { replaceFile } from './replace-file.ts'
import {
  belongs,
  Entry,
  FORMAT,
  KIB,
  Limit,
  MIB,
  type SavedManifest,
  sizeLimitOf,
  sumLine,
  VERSION,
} from './saved-format.ts'
import { BLOCK_SIZE, EntryType, encodeHeader, type Header, paddingAfter } from './tar.ts'

type Readable = NonNullable<DiskEntry['file']>

/** Higher levels take several times as long on PostgreSQL's pages, and gain little. */
const GZIP_LEVEL = 3
const MS_PER_SECOND = 1000
/** Its timeline, and the two halves of its number. */
const WAL_SEGMENT = /^pg_wal\/[0-9A-F]{8}([0-9A-F]{8})([0-9A-F]{8})$/
const BYTES_PER_LOG = 2n ** 32n
/** More than a checkpoint's record takes. */
const CHECKPOINT_ROOM = 8192n

/** Takes over a cluster, rolls back whatever is under way in it, and writes the rest to the absolute `path`. */
export async function save(cluster: Cluster, database: string, locale: Locale, path: string): Promise<void> {
  const disk = await setHintBits(cluster, database)
    .then(() => cluster.stop())
    .finally(() => cluster.discard())
  const entries = entriesOf(disk)
  const manifest: SavedManifest = {
    format: FORMAT,
    version: VERSION,
    ...provenanceOf(Engine.of(cluster)),
    database,
    locale,
    settings: cluster.settings,
    entries: entries.length,
    size: entries.reduce((sum, { file }) => sum + (file?.size ?? 0), 0),
  }
  const json = textFile(`${JSON.stringify(manifest, null, 2)}\n`)
  // What could not be opened is not written.
  assertWithinLimits(path, manifest)
  if (json.size > Limit.manifest) throw tooLarge(path, `would have over ${Limit.manifest / KIB} KiB of settings`)
  const large = entries.find((entry) => (entry.file?.size ?? 0) > sizeLimitOf(entry.path))
  if (large) throw tooLarge(path, `would have over ${inMebibytes(sizeLimitOf(large.path))} in ${large.path}`)

  const archive = gathered(archiveOf([{ path: Entry.manifest, file: json }, ...entries]))
  await replaceFile(path, (output) => pipeline(archive, createGzip({ level: GZIP_LEVEL, chunkSize: MIB }), output))
}

function entriesOf(disk: Disk): DiskEntry[] {
  const { checkpoint } = readControl(disk) as Control
  const data = listData(disk).filter((entry) => !isUnusedLog(entry, checkpoint))
  const extensions = Object.entries(addedExtensionFiles(disk))
  return [
    { path: Entry.data },
    ...data.map(({ path, file }) => ({ path: `${Entry.data}/${path}`, file })),
    { path: Entry.extensions },
    ...extensions.map(([name, text]) => ({ path: `${Entry.extensions}/${name}`, file: textFile(text) })),
  ].filter(({ path, file }: DiskEntry) => belongs(path, !file))
}

/** A segment that lies ready beyond the log's end holds only old bytes. */
function isUnusedLog({ path, file }: DiskEntry, checkpoint: bigint): boolean {
  const [, log, segment] = WAL_SEGMENT.exec(path) ?? []
  if (!log || !file) return false
  const start = BigInt(`0x${log}`) * BYTES_PER_LOG + BigInt(`0x${segment}`) * BigInt(file.size)
  return start > checkpoint + CHECKPOINT_ROOM
}

function* archiveOf(entries: DiskEntry[]): Generator<Buffer> {
  const time = Math.floor(now() / MS_PER_SECOND)
  const header = (fields: Header): Buffer => encodeHeader(fields, time)
  function* plain(path: string, file: Readable): Generator<Buffer> {
    yield header({ path, type: EntryType.file, size: file.size })
    yield* piecesOf(file)
    yield Buffer.alloc(paddingAfter(file.size))
  }
  // A cluster has four databases or more, whose catalogs are mostly alike.
  const firstWith = new Map<string, string>()
  let sums = ''
  for (const { path, file } of entries) {
    if (!file) {
      yield header({ path, type: EntryType.directory, size: 0 })
      continue
    }
    const digest = digestOf(file)
    const target = firstWith.get(digest)
    sums += sumLine(digest, path)
    if (target) yield header({ path, type: EntryType.link, size: 0, target })
    else yield* plain(path, file)
    if (!target && file.size > 0) firstWith.set(digest, path)
  }
  yield* plain(Entry.sums, textFile(sums))
  yield Buffer.alloc(2 * BLOCK_SIZE)
}

function* piecesOf(file: Readable): Generator<Buffer> {
  for (let position = 0; position < file.size; position += MIB) {
    const piece = Buffer.allocUnsafe(Math.min(MIB, file.size - position))
    file.read(piece, position)
    yield piece
  }
}

function digestOf(file: Readable): string {
  const hash = createHash('sha256')
  for (const piece of piecesOf(file)) hash.update(piece)
  return hash.digest('hex')
}

/** Each piece costs zlib a trip to the thread pool. */
function* gathered(pieces: Iterable<Buffer>): Generator<Buffer> {
  let held: Buffer[] = []
  let size = 0
  for (const piece of pieces) {
    held.push(piece)
    size += piece.length
    if (size < MIB) continue
    yield Buffer.concat(held)
    held = []
    size = 0
  }
  yield Buffer.concat(held)
}

function textFile(text: string): Readable {
  const bytes = Buffer.from(text)
  return { size: bytes.length, read: (target, position) => bytes.copy(target, 0, position) }
}
