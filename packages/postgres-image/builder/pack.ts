import { createHash } from 'node:crypto'
import type { Extent } from '../src/manifest.ts'

/** Many files in one, each distinct content once: the three databases that initdb makes are nearly the same. */
export class Pack {
  readonly #parts: Uint8Array[] = []
  readonly #extents = new Map<string, Extent>()
  #size = 0

  add(bytes: Uint8Array): Extent {
    const digest = createHash('sha256').update(bytes).digest('hex')
    let extent = this.#extents.get(digest)
    if (!extent) {
      extent = { offset: this.#size, size: bytes.length }
      this.#extents.set(digest, extent)
      this.#parts.push(bytes)
      this.#size += bytes.length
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
