import { now } from '@mayfly/base'
import { endOfString, INT32_SIZE } from '@mayfly/wire'
import { INT16_SIZE } from './descriptions.ts'

const BINARY_FORMAT = 1
/** The count at the end of a command tag, such as `INSERT 0 3`. */
const TAG_COUNT = / (\d+)$/

/** A statement that a client ran. */
export interface HistoryEntry {
  /** As the client sent it. Several statements sent as one text are one entry. */
  readonly sql: string
  /** As on the wire: text, bytes for a value sent in binary, or null. */
  readonly params: ReadonlyArray<string | Uint8Array | null>
  /** The connection's `pg_backend_pid()`. */
  readonly connection: number
  /** Rows returned or changed; null for a command without a count, and for a failure. */
  readonly rowCount: number | null
  /** How long it took, in real time. */
  readonly durationMs: number
  /** The SQLSTATE and the message, if it failed. */
  readonly error?: { readonly code: string; readonly message: string }
}

/** One run of a statement, from its first message to its last answer. */
export class Statement {
  readonly sql: string
  readonly connection: number
  error: { code: string; message: string } | undefined
  /** The error that it is to fail with; or that it is to run, and its connection to drop before it is answered. */
  fault: { code: string; message: string } | 'unanswered' | undefined
  /** How many DEALLOCATEs in its text have run. */
  deallocations = 0
  /** Rows that a portal gave before it was last suspended. Its final tag counts only those since. */
  #earlierRows = 0
  #rows = 0
  #tag: string | undefined
  readonly #bind: Buffer | undefined
  readonly #start = now()
  #end: number | undefined

  /** `bind` is the body of its Bind message. */
  constructor(sql: string, connection: number, bind?: Buffer) {
    this.sql = sql
    this.connection = connection
    this.#bind = bind
  }

  get size(): number {
    return this.sql.length + (this.#bind?.length ?? 0)
  }

  get params(): HistoryEntry['params'] {
    return this.#bind ? readParameters(this.#bind) : []
  }

  noteRow(): void {
    this.#rows++
  }

  noteSuspension(): void {
    this.#earlierRows = this.#rows
  }

  noteTag(tag: string): void {
    this.#tag = tag
  }

  /** Returns whether this is its first end. A portal that is fetched in pieces has several. */
  end(): boolean {
    const first = this.#end === undefined
    this.#end = now()
    return first
  }

  toEntry(): HistoryEntry {
    const { sql, params, connection, error } = this
    const count = this.#tag === undefined ? (this.#earlierRows > 0 ? '0' : undefined) : TAG_COUNT.exec(this.#tag)?.[1]
    const rowCount = error || count === undefined ? null : this.#earlierRows + Number(count)
    return {
      sql,
      params,
      connection,
      rowCount,
      durationMs: (this.#end ?? now()) - this.#start,
      ...(error && { error }),
    }
  }
}

/** A malformed message, which the backend has refused, has none. */
function readParameters(bind: Buffer): HistoryEntry['params'] {
  try {
    let at = endOfString(bind, endOfString(bind, 0, bind.length) + 1, bind.length) + 1
    const int16 = (): number => {
      at += INT16_SIZE
      return bind.readUInt16BE(at - INT16_SIZE)
    }
    const formats = Array.from({ length: int16() }, int16)
    return Array.from({ length: int16() }, (_, index) => {
      const length = bind.readInt32BE(at)
      at += INT32_SIZE + Math.max(0, length)
      if (length < 0) return null
      const value = bind.subarray(at - length, at)
      return (formats.length === 1 ? formats[0] : formats[index]) === BINARY_FORMAT
        ? Buffer.from(value)
        : value.toString()
    })
  } catch {
    return []
  }
}
