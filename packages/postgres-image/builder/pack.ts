import { createHash } from 'node:crypto'
import type { Extent } from '../src/manifest.ts'

/** Many files in one, each distinct content once: the three databases that initdb makes are nearly the same. */
export class Pack {
  readonly #parts: Uint8Array[] = []
  readonly #extents = new Map<string, Extent>()
  #end: number

  /** `start` is the offset that the first byte is known by. */
  constructor(start: number = 0) {
    this.#end = start
  }

  add(bytes: Uint8Array): Extent {
    const digest = createHash('sha256').update(bytes).digest('hex')
    let extent = this.#extents.get(digest)
    if (!extent) {
      extent = { offset: this.#end, size: bytes.length }
      this.#extents.set(digest, extent)
      this.#parts.push(bytes)
      this.#end += bytes.length
    }
    return extent
  }

  addJson(value: unknown): Extent {
    return this.add(Buffer.from(JSON.stringify(value)))
  }

  finish(): Buffer {
    return Buffer.concat(this.#parts)
  }
}
