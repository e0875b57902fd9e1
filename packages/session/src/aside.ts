import { HEADER_SIZE, isFatal, Response } from '@mayfly/wire'
import { type Description, describeWith } from './descriptions.ts'

/** What the backend sends unasked, and the client must still get. */
const UNASKED: ReadonlySet<number> = new Set([Response.notification, Response.parameterStatus])

/** The answers to requests of Mayfly's own, made between two of the client's. */
export class Aside {
  readonly description: Description = {}
  /** The whole ErrorResponse. */
  error: Buffer | undefined
  over = false
  readonly #last: readonly number[]

  /** It is over at the first message of one of these types. */
  constructor(last: readonly number[]) {
    this.#last = last
  }

  /** Returns false for a message that is the client's. */
  take(bytes: Buffer, type: number, start: number, end: number): boolean {
    if (this.over || UNASKED.has(type)) return false
    if (type === Response.error) {
      if (isFatal(bytes.subarray(start + HEADER_SIZE, end))) return false
      this.error ??= Buffer.from(bytes.subarray(start, end))
    }
    describeWith(this.description, bytes, type, start + HEADER_SIZE)
    this.over = this.#last.includes(type)
    return true
  }
}
