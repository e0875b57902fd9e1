import { createReadStream, statSync } from 'node:fs'
import { pipeline } from 'node:stream'
import { createGunzip, type Gunzip } from 'node:zlib'
import { altered, truncated } from './refusals.ts'
import { MIB } from './saved-format.ts'

/** Some writers fill an archive up with zeros, to a multiple of their block size. */
const MAX_TRAILING_ZEROS = MIB

/** Reads a gzip file's content piece by piece. Only about as much is inflated as has been asked for. */
export class InflatedFile {
  readonly #path: string
  readonly #size: number
  readonly #gunzip: Gunzip
  readonly #chunks: AsyncIterator<Buffer>
  #pending: Buffer = Buffer.alloc(0)

  constructor(path: string) {
    this.#path = path
    this.#size = statSync(path).size
    // An error reaches whoever reads next.
    this.#gunzip = pipeline(createReadStream(path), createGunzip({ chunkSize: MIB }), () => {})
    this.#chunks = this.#gunzip[Symbol.asyncIterator]()
  }

  /** A buffer of its own. */
  async read(size: number): Promise<Buffer> {
    const bytes = Buffer.alloc(size)
    for (let done = 0; done < size; ) {
      if (!(await this.#refill())) throw truncated(this.#path)
      const copied = this.#pending.copy(bytes, done)
      this.#pending = this.#pending.subarray(copied)
      done += copied
    }
    return bytes
  }

  /** Reads on to gzip's own checksum. Only zeros may be left. */
  async finish(): Promise<void> {
    const goesOn = (): Error => altered(this.#path, 'it goes on after its end')
    for (let zeros = 0; await this.#refill(); this.#pending = Buffer.alloc(0)) {
      zeros += this.#pending.length
      if (zeros > MAX_TRAILING_ZEROS || this.#pending.some((byte) => byte !== 0)) throw goesOn()
    }
    if (this.#gunzip.bytesWritten !== this.#size) throw goesOn()
  }

  close(): void {
    this.#gunzip.destroy()
  }

  async #refill(): Promise<boolean> {
    if (this.#pending.length > 0) return true
    const { done, value } = await this.#chunks.next()
    if (!done) this.#pending = value
    return !done
  }
}
