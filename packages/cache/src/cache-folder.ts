import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { now, writeAtomically } from '@mayfly/base'
import { touch } from './build-lock.ts'

const DAY_MS = 86_400_000
export const CACHE_LIMITS = { bytes: 1024 ** 3, unusedMs: 14 * DAY_MS }
const CHECKSUM_SIZE = 4
const Mode = { entry: 0o644, othersWrite: 0o022 } as const
/** The folder may be one that the user chose, so only files with such names are ever deleted. */
const OWN_FILE = /^[0-9a-f]{64}\.(template|code)(\.lock|\.[0-9a-f-]{36})?$/

/** The cache's files. An entry is a CRC-32 and the content, and appears by a rename, whole or not at all. */
export class CacheFolder {
  readonly #directory: string
  readonly #limits: typeof CACHE_LIMITS

  constructor(directory: string, limits: typeof CACHE_LIMITS = CACHE_LIMITS) {
    this.#directory = directory
    this.#limits = limits
  }

  /** Undefined if it is missing or damaged; with `onlyOwn`, also if another user could have written it. */
  read(name: string, { onlyOwn = false } = {}): Buffer | undefined {
    const path = join(this.#directory, name)
    return attempt(() => {
      const descriptor = fs.openSync(path, 'r')
      try {
        if (onlyOwn && !isOwn(fs.fstatSync(descriptor))) return undefined
        const bytes = fs.readFileSync(descriptor)
        const content = bytes.subarray(CHECKSUM_SIZE)
        if (crc32(content) !== bytes.readUInt32BE(0)) return undefined
        touch(path)
        return content
      } finally {
        fs.closeSync(descriptor)
      }
    })
  }

  /** Zero if it is missing. */
  sizeOf(name: string): number {
    return attempt(() => fs.statSync(join(this.#directory, name)).size) ?? 0
  }

  remove(name: string): void {
    attempt(() => fs.rmSync(join(this.#directory, name)))
  }

  write(name: string, pieces: Uint8Array[]): void {
    if (lengthOf(pieces) > this.#limits.bytes) return
    const checksum = Buffer.alloc(CHECKSUM_SIZE)
    checksum.writeUInt32BE(pieces.reduce((sum, piece) => crc32(piece, sum), 0))
    const path = join(this.#directory, name)
    fs.mkdirSync(this.#directory, { recursive: true })
    try {
      // Eviction knows a draft by this name.
      writeAtomically(path, (draft) => writeNew(draft, [checksum, ...pieces]), { draft: `${path}.${randomUUID()}` })
    } finally {
      this.#evict()
    }
  }

  /** Keeps the most recently used files that fit. What killed builders left behind ages out with the rest. */
  #evict(): void {
    const files = fs
      .readdirSync(this.#directory)
      .filter((name) => OWN_FILE.test(name))
      .map((name) => join(this.#directory, name))
      .flatMap((path) => attempt(() => ({ path, stats: fs.statSync(path) })) ?? [])
      .sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs)
    let total = 0
    for (const { path, stats } of files) {
      total += stats.size
      const overCap = total > this.#limits.bytes && !path.endsWith('.lock')
      if (overCap || now() - stats.mtimeMs > this.#limits.unusedMs) fs.rmSync(path, { force: true })
    }
  }
}

function lengthOf(pieces: Uint8Array[]): number {
  return pieces.reduce((sum, { length }) => sum + length, 0)
}

function writeNew(path: string, pieces: Uint8Array[]): void {
  const descriptor = fs.openSync(path, 'wx', Mode.entry)
  try {
    // A disk that fills up on the way gives no error, only a smaller count.
    if (fs.writevSync(descriptor, pieces) < lengthOf(pieces)) throw new Error('the disk is full')
  } finally {
    fs.closeSync(descriptor)
  }
}

/** Windows reports neither owners nor modes. There, the folder is trusted as the packages beside it are. */
function isOwn({ uid, mode }: fs.Stats): boolean {
  return !process.getuid || (uid === process.getuid() && !(mode & Mode.othersWrite))
}

export function attempt<T>(action: () => T): T | undefined {
  try {
    return action()
  } catch {
    return undefined
  }
}
