import { setImmediate as nextTurn } from 'node:timers/promises'
import pg from 'pg'
import type { Cell, Table } from './table.ts'

const { INT2, INT4, INT8, FLOAT4, FLOAT8, NUMERIC, OID, XID, CID, MONEY } = pg.types.builtins
const XID8 = 5069
/** The types that psql aligns to the right. */
const NUMERIC_TYPES = new Set<number>([INT2, INT4, INT8, FLOAT4, FLOAT8, NUMERIC, OID, XID, XID8, CID, MONEY])

export interface Result {
  /** Such as "INSERT 0 1". */
  tag: string
  table?: Table
  /** Whether it was a `COPY … TO stdout`. */
  copiedOut?: boolean
}

export interface Copy {
  source?: Iterable<string>
  sink(bytes: Uint8Array): void
}

/** The part of `pg`'s connection that its types leave out. */
interface CopyConnection extends pg.Connection {
  sendCopyFromChunk(chunk: Buffer): void
  endCopyFrom(): void
  sendCopyFail(message: string): void
}

/** A simple query that keeps what `pg`'s own drops: whole command tags, values as text, and COPY in both directions. */
export class TextQuery implements pg.Submittable {
  /** Settles once the server is ready for the next query, or has gone. */
  readonly done: Promise<void>
  readonly results: Result[] = []
  /** Set if the query failed. The results before the failure stand. */
  error: unknown
  readonly #sql: string
  readonly #copy: Copy
  #current: Omit<Result, 'tag'> = {}
  #finish = (): void => {}
  #connection: pg.Connection | undefined

  constructor(sql: string, copy: Copy) {
    this.#sql = sql
    this.#copy = copy
    this.done = new Promise((resolve) => {
      this.#finish = resolve
    })
  }

  submit(connection: pg.Connection): void {
    this.#connection = connection
    // `pg` tells a query that has failed of nothing further.
    connection.on('readyForQuery', this.#end).on('end', this.#end).on('copyOutResponse', this.#copyOut)
    connection.query(this.#sql)
  }

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    const columns = fields.map(({ name, dataTypeID }) => ({ name, isNumeric: NUMERIC_TYPES.has(dataTypeID) }))
    this.#current.table = { columns, rows: [] }
  }

  handleDataRow({ fields }: { fields: Cell[] }): void {
    this.#current.table?.rows.push(fields)
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.results.push({ ...this.#current, tag: text })
    this.#current = {}
  }

  handleCopyData({ chunk }: { chunk: Buffer }): void {
    // The parser reuses its buffer.
    this.#copy.sink(Buffer.from(chunk))
  }

  handleCopyInResponse(connection: CopyConnection): void {
    this.#feed(connection).catch((error) => {
      this.error ??= error
      connection.sendCopyFail('the rows could not be read')
    })
  }

  handleError(error: unknown): void {
    this.error ??= error
    if (!this.#connection) this.#finish()
  }

  handleEmptyQuery(): void {}

  handleReadyForQuery(): void {}

  async #feed(connection: CopyConnection): Promise<void> {
    for (const block of this.#copy.source ?? []) {
      connection.sendCopyFromChunk(Buffer.from(block))
      // The server runs on this thread, and needs turns to read the rows or refuse them.
      do await nextTurn()
      while (connection.stream.writableNeedDrain && !this.error)
      if (this.error) return
    }
    connection.endCopyFrom()
  }

  readonly #copyOut = (): void => {
    this.#current.copiedOut = true
  }

  readonly #end = (): void => {
    this.#connection?.off('readyForQuery', this.#end).off('end', this.#end).off('copyOutResponse', this.#copyOut)
    this.#finish()
  }
}
