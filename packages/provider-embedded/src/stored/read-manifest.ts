/** A saved file's first entry, which says what it takes to open the rest. */
import { closeSync, openSync, readSync, statSync } from 'node:fs'
import { totalmem } from 'node:os'
import { constants, gunzipSync } from 'node:zlib'
import { isRecord } from '@mayfly/base'
import { altered, inMebibytes, newer, readFailure, tooLarge, truncated, unknown } from './refusals.ts'
import { Entry, FORMAT, isManifest, KIB, Limit, type SavedManifest, VERSION } from './saved-format.ts'
import { BLOCK_SIZE, decodeHeader, type Header } from './tar.ts'

const GZIP_MAGIC = Buffer.from([0x1f, 0x8b])
/** Holds any manifest, however badly it compresses. Inflated, it is about a thousand times as much at worst. */
const START_SIZE = Limit.manifest + 4 * KIB

/** Synchronous, since under Jest it runs among the tests' fake timers. */
export function readManifest(path: string): SavedManifest {
  try {
    const start = readStart(path)
    const magic = start.subarray(0, GZIP_MAGIC.length)
    if (!magic.equals(GZIP_MAGIC.subarray(0, magic.length))) throw unknown(path, start)
    const bytes = gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH })
    const header = decodeHeader(bytes)
    // Either it is whole, and so something else, or zlib says what is wrong with it.
    if (bytes.length < BLOCK_SIZE) gunzipSync(start)
    if (start.length === 0) throw truncated(path)
    const size = manifestSize(path, header)
    if (bytes.length < BLOCK_SIZE + size) throw truncated(path)
    return parseManifest(path, bytes.subarray(BLOCK_SIZE, BLOCK_SIZE + size))
  } catch (cause) {
    throw readFailure(path, cause)
  }
}

function readStart(path: string): Buffer {
  // A pipe or a device may never end.
  if (!statSync(path).isFile()) throw unknown(path)
  const descriptor = openSync(path, 'r')
  try {
    const start = Buffer.alloc(START_SIZE)
    return start.subarray(0, readSync(descriptor, start))
  } finally {
    closeSync(descriptor)
  }
}

export function manifestSize(path: string, header: Header | undefined): number {
  if (header?.path !== Entry.manifest) throw unknown(path)
  if (header.size > Limit.manifest) throw tooLarge(path, `has a manifest of over ${Limit.manifest / KIB} KiB`)
  return header.size
}

export function parseManifest(path: string, bytes: Buffer): SavedManifest {
  let json: unknown
  try {
    json = JSON.parse(bytes.toString())
  } catch {
    throw altered(path, 'its manifest is not JSON')
  }
  if (!isRecord(json) || json.format !== FORMAT) throw unknown(path)
  if (typeof json.version === 'number' && json.version > VERSION) throw newer(path, json.version)
  if (!isManifest(json)) throw altered(path, 'its manifest lacks a field, or has a wrong one')
  assertWithinLimits(path, json)
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity)
  if (json.size > memory)
    throw tooLarge(path, `unpacks to ${inMebibytes(json.size)}, and there are ${inMebibytes(memory)} of memory`)
  return json
}

export function assertWithinLimits(path: string, { size, entries }: SavedManifest): void {
  if (size > Limit.size)
    throw tooLarge(path, `comes to ${inMebibytes(size)} unpacked, and the limit is ${inMebibytes(Limit.size)}`)
  if (entries > Limit.entries) throw tooLarge(path, `comes to ${entries} files, and the limit is ${Limit.entries}`)
}
