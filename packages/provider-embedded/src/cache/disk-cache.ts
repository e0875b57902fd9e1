import { randomUUID } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { crc32 } from 'node:zlib'
import { now, realTimers } from '@mayfly/base'
import { touch, tryLock } from './build-lock.ts'

const DAY_MS = 86_400_000
export const CACHE_LIMITS = { bytes: 1024 ** 3, unusedMs: 14 * DAY_MS }
const POLL_MS = 20
const CHECKSUM_SIZE = 4
/** The folder may be one that the user chose, so only files with such names are ever deleted. */
const OWN_FILE = /^[0-9a-f]{64}\.template(\.lock|\.[0-9a-f-]{36})?$/

export interface Codec<T> {
  encode(value: T): Buffer
  decode(bytes: Buffer): T
}

/** `MAYFLY_CACHE_DIR`, or else a folder in the nearest project's node_modules. Undefined if there is to be no cache. */
export function cacheDirectory(): string | undefined {
  const { MAYFLY_CACHE, MAYFLY_CACHE_DIR } = process.env
  if (MAYFLY_CACHE === '0') return undefined
  if (MAYFLY_CACHE_DIR) return resolve(MAYFLY_CACHE_DIR)
  for (let folder = process.cwd(); ; folder = dirname(folder)) {
    const modules = join(folder, 'node_modules')
    if (existsSync(modules) || existsSync(join(folder, 'package.json'))) return join(modules, '.cache', 'mayfly')
    if (folder === dirname(folder)) return undefined
  }
}

/**
 * Keeps built values between processes. An entry is a CRC-32 and the encoded value, and appears by a rename, whole or
 * not at all. Whatever goes wrong with the folder or an entry only costs a build.
 */
export class DiskCache<T> {
  readonly #directory: string
  readonly #codec: Codec<T>
  readonly #limits: typeof CACHE_LIMITS

  constructor(directory: string, codec: Codec<T>, limits: typeof CACHE_LIMITS = CACHE_LIMITS) {
    this.#directory = directory
    this.#codec = codec
    this.#limits = limits
  }

  /** `digest` is a SHA-256 in hex. Of the processes that ask at once, one builds and the others wait for it. */
  async get(digest: string, build: () => Promise<T>): Promise<T> {
    const path = join(this.#directory, `${digest}.template`)
    const stored = this.#read(path)
    if (stored) return stored
    const unlock = await this.#lock(path)
    try {
      const value = this.#read(path)
      if (value) return value
      const built = await build()
      if (unlock) attempt(() => this.#write(path, built))
      return built
    } finally {
      attempt(() => unlock?.())
    }
  }

  /** Undefined if the folder cannot be written. */
  async #lock(path: string): Promise<(() => void) | undefined> {
    try {
      for (;;) {
        mkdirSync(this.#directory, { recursive: true })
        const unlock = tryLock(`${path}.lock`)
        if (unlock) return unlock
        await new Promise((wake) => realTimers.setTimeout(wake, POLL_MS))
      }
    } catch {
      return undefined
    }
  }

  #read(path: string): T | undefined {
    return attempt(() => {
      const bytes = readFileSync(path)
      const content = bytes.subarray(CHECKSUM_SIZE)
      if (crc32(content) !== bytes.readUInt32BE(0)) return undefined
      touch(path)
      return this.#codec.decode(content)
    })
  }

  #write(path: string, value: T): void {
    const content = this.#codec.encode(value)
    if (content.length > this.#limits.bytes) return
    const checksum = Buffer.alloc(CHECKSUM_SIZE)
    checksum.writeUInt32BE(crc32(content))
    const temporary = `${path}.${randomUUID()}`
    try {
      writeFileSync(temporary, checksum)
      writeFileSync(temporary, content, { flag: 'a' })
      renameSync(temporary, path)
    } finally {
      rmSync(temporary, { force: true })
    }
    this.#evict()
  }

  /** Keeps the most recently used files that fit. What killed builders left behind ages out with the rest. */
  #evict(): void {
    const files = readdirSync(this.#directory)
      .filter((name) => OWN_FILE.test(name))
      .map((name) => join(this.#directory, name))
      .flatMap((path) => attempt(() => ({ path, stats: statSync(path) })) ?? [])
      .sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs)
    let total = 0
    for (const { path, stats } of files) {
      total += stats.size
      const overCap = total > this.#limits.bytes && !path.endsWith('.lock')
      if (overCap || now() - stats.mtimeMs > this.#limits.unusedMs) rmSync(path, { force: true })
    }
  }
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action()
  } catch {
    return undefined
  }
}
