import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { BUILD_WAIT_MINUTES, MS_PER_MINUTE, sleep } from '@mayfly/base'
import { tryLock } from './build-lock.ts'
import { attempt, type CACHE_LIMITS, CacheFolder } from './cache-folder.ts'

const POLL_MS = 20

export interface Codec<T> {
  /** In pieces, so that a large value need not be copied. */
  encode(value: T): Uint8Array[]
  decode(bytes: Buffer): T
  /** The value can make a program run, so an entry that another user could have written is ignored. */
  onlyOwn?: boolean
}

/** Keeps built values between processes. Whatever goes wrong with the folder or an entry only costs a build. */
export class DiskCache<T> {
  readonly #directory: string
  readonly #folder: CacheFolder
  readonly #codec: Codec<T>

  constructor(directory: string, codec: Codec<T>, limits?: typeof CACHE_LIMITS) {
    this.#directory = directory
    this.#folder = new CacheFolder(directory, limits)
    this.#codec = codec
  }

  /** `digest` is a SHA-256 in hex. Of the processes that ask at once, one builds and the others wait for it. */
  async get(digest: string, build: () => Promise<T>): Promise<T> {
    const name = `${digest}.template`
    const stored = this.#read(name)
    if (stored) return stored
    const unlock = await this.#lock(name)
    try {
      const value = this.#read(name)
      if (value) return value
      const built = await build()
      if (unlock) attempt(() => this.#folder.write(name, this.#codec.encode(built)))
      return built
    } finally {
      attempt(() => unlock?.())
    }
  }

  /** Undefined if the folder cannot be written, or another builder does not finish. */
  async #lock(name: string): Promise<(() => void) | undefined> {
    try {
      for (let waited = 0; waited < BUILD_WAIT_MINUTES * MS_PER_MINUTE; waited += POLL_MS) {
        mkdirSync(this.#directory, { recursive: true })
        const unlock = tryLock(join(this.#directory, `${name}.lock`))
        if (unlock) return unlock
        await sleep(POLL_MS)
      }
    } catch {
      // The caller builds without it.
    }
    return undefined
  }

  #read(name: string): T | undefined {
    const content = this.#folder.read(name, this.#codec)
    return content && attempt(() => this.#codec.decode(content))
  }
}
