import { SystemError } from './errno.ts'

/** Bytes that may wait in either direction before the writer is asked to hold off. */
const HIGH_WATER_MARK = 256 * 1024

/** The client's end of a connection. It is never called while guest code runs. */
export interface Peer {
  receive(bytes: Buffer): void
  /** The backend has read everything, after a `write` that returned false. */
  drain(): void
  /** The backend has gone. */
  close(crash?: Error): void
}

/** The buffers between a backend and its client. */
export class Socket {
  /** Undefined once the client has left, and while the backend is parked. */
  peer: Peer | undefined
  paused = false
  #inputEnded = false
  #hungUp = false
  #owesDrain = false
  readonly #input: Uint8Array[] = []
  #inputBytes = 0
  #output: Buffer[] = []
  #outputBytes = 0

  get readable(): boolean {
    return this.#inputBytes > 0 || this.#inputEnded
  }

  get writable(): boolean {
    return this.#outputBytes < HIGH_WATER_MARK
  }

  get inputEnded(): boolean {
    return this.#inputEnded
  }

  /** Takes bytes from the client. Returns false when it should wait for `drain`. */
  addInput(bytes: Uint8Array): boolean {
    this.#input.push(bytes)
    this.#inputBytes += bytes.length
    this.#owesDrain ||= this.#inputBytes >= HIGH_WATER_MARK
    return !this.#owesDrain
  }

  endInput(): void {
    this.#inputEnded = true
  }

  /** The client has left. What it sent can still be read. */
  hangUp(): void {
    this.peer = undefined
    this.#inputEnded = this.#hungUp = true
    this.#takeOutput()
  }

  read(target: Uint8Array): number {
    let length = 0
    while (length < target.length && this.#input.length > 0) {
      const chunk = this.#input[0]
      const count = Math.min(chunk.length, target.length - length)
      target.set(count === chunk.length ? chunk : chunk.subarray(0, count), length)
      if (count === chunk.length) this.#input.shift()
      else this.#input[0] = chunk.subarray(count)
      length += count
    }
    this.#inputBytes -= length
    return length
  }

  write(bytes: Buffer): void {
    if (this.#hungUp) throw new SystemError('EPIPE')
    this.#output.push(bytes)
    this.#outputBytes += bytes.length
  }

  /** Hands the client what the backend wrote. */
  flush(): void {
    if (this.#outputBytes > 0 && !this.paused) {
      const output = this.#takeOutput()
      this.peer?.receive(output.length === 1 ? output[0] : Buffer.concat(output))
    }
    if (this.#owesDrain && this.#inputBytes === 0) {
      this.#owesDrain = false
      this.peer?.drain()
    }
  }

  /** The backend has gone. */
  close(crash?: Error): void {
    this.paused = false
    this.flush()
    const { peer } = this
    this.hangUp()
    peer?.close(crash)
  }

  #takeOutput(): Buffer[] {
    const output = this.#output
    this.#output = []
    this.#outputBytes = 0
    return output
  }
}
