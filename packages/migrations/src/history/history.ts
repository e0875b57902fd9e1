import pg from 'pg'
import { attempt } from '../apply/attempt.ts'
import { insertRows } from './insert-rows.ts'
import { markedTable, setMark } from './mark.ts'
import type { HistoryRow, HistoryTable } from './tables.ts'

const RAISED_BY_A_TRIGGER = 'P0001'

/**
 * Writes a tool's history table during one load.
 *
 * It never fails the load: a project may have set its tool to use another table, and be free to use this name, to drop
 * the schema or to change roles. A table of the user's own gets the rows if they fit it.
 */
export class History {
  readonly #table: HistoryTable
  readonly #rows: HistoryRow[]
  /** Settled at the start, as the tools do, since a migration may change the search path. */
  #schema: string | undefined
  /** After a row that could not be written, the rest wait for the end, which keeps their order. */
  #isBehind = false

  constructor(table: HistoryTable) {
    this.#table = table
    this.#rows = [...(table.firstRows ?? [])]
    this.#schema = table.schema
  }

  /** Makes the table if it is missing, and gives it every row so far. For the start and the end, outside a transaction. */
  async bringUpToDate(client: pg.Client): Promise<void> {
    this.#schema ??= (await client.query('select pg_catalog.current_schema() as name')).rows[0].name ?? undefined
    // A migration may yet create the schema that the search path names.
    this.#isBehind = this.#schema === undefined
    if (this.#isBehind) return
    let failure = await attempt(client, () => this.#writeAll(client))
    // A project's own runner may pass a trigger that it has put on the table, by means that only it knows.
    if (failure?.code === RAISED_BY_A_TRIGGER) {
      failure = await attempt(client, async () => {
        await client.query('set local session_replication_role = replica')
        await this.#writeAll(client)
      })
    }
    this.#isBehind = failure !== undefined
  }

  /** In the migration's own transaction, if it has one. */
  async record(client: pg.Client, row: HistoryRow): Promise<void> {
    this.#rows.push(row)
    this.#isBehind ||= (await attempt(client, () => this.#write(client, [row]))) !== undefined
  }

  #name(table = this.#table.name): string {
    return `${pg.escapeIdentifier(this.#schema ?? '')}.${pg.escapeIdentifier(table)}`
  }

  async #writeAll(client: pg.Client): Promise<void> {
    await this.#create(client)
    await this.#write(client, this.#rows)
    if (this.#rows.length === 0 || (await markedTable(client, this.#name()))) return
    await setMark(client, this.#name(), { made: false, key: this.#table.key })
  }

  async #create(client: pg.Client): Promise<void> {
    const { schema, ownsSchema, index, companion, key } = this.#table
    if (schema && ownsSchema) await client.query(`create schema if not exists ${pg.escapeIdentifier(schema)}`)
    for (const { name, definition } of companion ? [this.#table, companion] : [this.#table]) {
      const table = this.#name(name)
      const { rows } = await client.query('select pg_catalog.to_regclass($1) as found', [table])
      if (rows[0].found) continue
      await client.query(`create table ${table} (${definition})`)
      if (index) await client.query(`create index ${index.name} on ${table} (${index.column})`)
      await setMark(client, table, { made: true, key })
    }
  }

  async #write(client: pg.Client, rows: HistoryRow[]): Promise<void> {
    const table = this.#name()
    const last = rows.at(-1)
    if (this.#table.key.length > 0 || !last) return insertRows(client, table, rows, this.#table)
    await client.query(`delete from ${table} where version < $1`, [last.version])
    await insertRows(client, table, [last], this.#table)
  }
}
