import { HEADER_SIZE, INT32_SIZE, Refusal, SqlState } from './messages.ts'

/** PostgreSQL's own limit, just under 1 GiB. */
const MAX_MESSAGE_LENGTH = 2 ** 30 - 1
const NOTHING = Buffer.alloc(0)

/** Cuts a stream of bytes at message boundaries, wherever its chunks end. */
export class Framer {
  #chunks: Buffer[] = []
  #buffered = 0
  #needed = HEADER_SIZE

  /** Whether part of a message is waiting for the rest. */
  get midMessage(): boolean {
    return this.#buffered > 0
  }

  /** Returns the messages that `chunk` completes, end to end; possibly none. Throws a `Refusal` for a bad length. */
  push(chunk: Buffer): Buffer {
    this.#buffered += chunk.length
    this.#chunks.push(chunk)
    if (this.#buffered < this.#needed) return NOTHING
    const bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks)

    let whole = 0
    for (;;) {
      this.#needed = bytes.length - whole < HEADER_SIZE ? HEADER_SIZE : 1 + this.#lengthAt(bytes, whole)
      if (whole + this.#needed > bytes.length) break
      whole += this.#needed
    }
    this.#buffered = bytes.length - whole
    this.#chunks = this.#buffered > 0 ? [bytes.subarray(whole)] : []
    return this.#buffered > 0 ? bytes.subarray(0, whole) : bytes
  }

  #lengthAt(bytes: Buffer, start: number): number {
    const length = bytes.readInt32BE(start + 1)
    if (length >= INT32_SIZE && length <= MAX_MESSAGE_LENGTH) return length
    throw new Refusal(SqlState.protocolViolation, `invalid message length ${length}`)
  }
}
