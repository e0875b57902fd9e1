import { databaseOf, type TestDb } from '@mayfly/core'
import pg from 'pg'
import type { Printer } from './print/printer.ts'
import type { Cell, Table } from './table.ts'
import { TextQuery } from './text-query.ts'

const AS_TEXT = { getTypeParser: () => (text: string) => text }

/** `pg` keeps the cancel key, but its types leave it out. */
type Client = pg.Client & { processID: number; secretKey: number }

/** The shell's session. If it is lost, the next query starts another. */
export class Connection {
  readonly #db: TestDb
  readonly #printer: Printer
  readonly #parameters = new Map<string, string>()
  #client: Client | undefined

  constructor(db: TestDb, printer: Printer) {
    this.#db = db
    this.#printer = printer
  }

  get databaseName(): string {
    return this.#db.name
  }

  /** `I` outside a transaction, `T` inside one, `E` inside a failed one. */
  get transactionStatus(): string {
    return this.#client?.getTransactionStatus() ?? 'I'
  }

  get standardStrings(): boolean {
    return this.#parameters.get('standard_conforming_strings') !== 'off'
  }

  /** Runs the user's SQL. `source` has the rows of a `COPY … FROM stdin`. */
  async execute(sql: string, source?: Iterable<string>): Promise<Pick<TextQuery, 'results' | 'error'>> {
    const client = await this.#connect()
    const query = client.query(new TextQuery(sql, { source, sink: (bytes) => this.#printer.raw(bytes) }))
    await query.done
    // Scripts are decoded as they are read, and `pg` speaks only UTF-8.
    if (!query.error && this.#parameters.get('client_encoding') !== 'UTF8') await client.query(`set names 'UTF8'`)
    return query
  }

  /** Runs a query of the shell's own in the session, whose search path and uncommitted tables it must see. */
  async lookUp(text: string, values: Cell[] = []): Promise<Table> {
    const client = await this.#connect()
    const { fields, rows } = await client.query<Cell[]>({ text, values, rowMode: 'array', types: AS_TEXT })
    return { columns: fields.map(({ name }) => ({ name })), rows }
  }

  /** Does nothing if no statement is running. */
  cancel(): void {
    if (this.#client) databaseOf(this.#db).doorway.cancel(this.#client.processID, this.#client.secretKey)
  }

  async #connect(): Promise<Client> {
    if (this.#client) return this.#client
    const client = new pg.Client(this.#db.config) as Client
    client.on('error', () => {
      if (this.#client === client) this.#client = undefined
    })
    client.on('notice', (notice) => this.#printer.message(notice))
    client.on('notification', (notification) => this.#printer.notification(notification))
    client.connection.on('parameterStatus', ({ parameterName, parameterValue }) =>
      this.#parameters.set(parameterName, parameterValue),
    )
    await client.connect()
    this.#client = client
    return client
  }
}
