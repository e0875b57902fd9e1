import type { TestDb } from '@mayfly/core'
import type pg from 'pg'

export type Row = Record<string, unknown>
export type Table = 'author' | 'book'

/** The suite's operations. Each driver performs them in its own idiom, with its builders where it has them. */
export interface Queries {
  /** `author (id, name unique, visits, profile jsonb, tags text[])` and `book (id, author_id, title)`. */
  createTables(): Promise<void>
  addColumn(table: Table, column: string): Promise<void>
  dropTable(table: Table): Promise<void>
  /** The columns of each table, in order, as the driver's introspection reports them. */
  describeTables(): Promise<Record<string, { name: string; nullable: boolean }[]>>
  insert(table: Table, row: Row): Promise<Row>
  select(table: Table): Promise<Row[]>
  update(table: Table, id: number, changes: Row): Promise<Row[]>
  /** Returns how many rows went. */
  remove(table: Table, id: number): Promise<number>
  /** Adds the author, or one to the visits of the author who has that name. */
  visit(name: string): Promise<Row>
  /** Every author's name with each of their titles, or with null. */
  titlesByAuthor(): Promise<Row[]>
  namesInCountry(country: string): Promise<unknown[]>
  namesWithTag(tag: string): Promise<unknown[]>
  raw(sql: string): Promise<Row[]>
  stream(sql: string, batchSize: number): AsyncIterable<Row>
  /** Inside a transaction, this is a savepoint. */
  transaction<T>(work: (inner: Queries) => Promise<T>): Promise<T>
}

export interface Session extends Queries {
  /** Starts `sql` and cancels it, the way the driver's users do, once `running` gives its process. Gives the error. */
  cancel(sql: string, running: () => Promise<number>): Promise<unknown>
  end(): Promise<void>
}

export interface Driver {
  name: string
  /** Through Mayfly's adapter. */
  open(source: TestDb | string): Session
  /** The plain driver, for the reference server. */
  openNative(config: pg.ClientConfig): Session
}
