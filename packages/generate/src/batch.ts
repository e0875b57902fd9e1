import type pg from 'pg'
import type { Column } from './catalog/columns.ts'
import type { Table } from './catalog/table.ts'
import { AS_TEXT, type Cells, type Draft, type Key } from './draft.ts'
import { cannotGenerate } from './errors.ts'
import { insert } from './insert.ts'
import { Parents } from './parents.ts'
import { repair } from './repair.ts'
import { catchUpSequences, isCounted } from './sequences.ts'
import { createMuse, type Muse, topicOf } from './values/muse.ts'
import { plausibleValue } from './values/plausible.ts'
import { scaleOf } from './values/scales.ts'
import type { BatchContext, JobContext, Row } from './work.ts'

/** A value here would hide the row from the application. */
const TOMBSTONE = /\.(deleted|archived|discarded|removed|revoked|cancell?ed|disabled)(_at|_on|_by\w*)?$/

/** Rows for one table that are drafted, linked to parents, repaired and inserted together. */
export class Batch implements BatchContext {
  readonly table: Table
  readonly parents: Parents[] = []
  readonly inserted: Draft[] = []
  readonly topics: ReadonlyMap<Column, string>
  readonly #job: JobContext
  readonly #drafts: Draft[]
  readonly #muses: Muse[]

  constructor(job: JobContext, table: Table, given: Cells[]) {
    this.table = table
    this.topics = new Map(table.columns.map((column) => [column, `${topicOf(table.name)}.${topicOf(column.name)}`]))
    this.#job = job
    this.#drafts = given.map((cells, place) => ({ cells, place, fixed: new Set(cells.keys()) }))
    this.#muses = given.map(() => createMuse(job.random))
  }

  async insert(types?: pg.CustomTypesConfig): Promise<Row[]> {
    const { table } = this
    const job = this.#job
    const linked = table.foreignKeys.flatMap(({ columns }) => columns)
    await catchUpSequences(job.client, table)
    for (const column of table.columns) if (!linked.includes(column)) await this.#fill(column)
    for (const key of table.foreignKeys) {
      const parents = new Parents(job, this, key, await job.table(key.parent))
      this.parents.push(parents)
      await parents.link(this.#drafts)
    }
    // What is left of a key that holds a NULL.
    for (const column of linked) await this.#fill(column)
    await repair(job, this, this.#drafts)
    const rows = await insert(job, this, this.#drafts, types)
    await catchUpSequences(job.client, table)
    return rows
  }

  async promiseKeys(names: string[], count: number): Promise<Key[]> {
    const columns = this.table.columns
      .filter(({ name }) => names.includes(name))
      .sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name))
    const drafts = this.#drafts.slice(0, count)
    for (const column of columns) {
      await this.#fill(column)
      // Every draft takes its default now, so that keys stay in the order of the rows.
      const open = this.#drafts.filter(({ cells }) => !cells.has(column))
      const text = `select (${column.default})::${column.type.sql} as cell from generate_series(1, $1::int)`
      const { rows } = await this.#job.client.query({ text, values: [open.length], types: AS_TEXT })
      for (const [at, { cells }] of open.entries()) cells.set(column, rows[at].cell)
      for (const { fixed } of drafts) fixed.add(column)
    }
    return drafts.map(({ cells }) => columns.map((column) => cells.get(column) ?? null))
  }

  /** Gives a value to each draft that lacks one, unless PostgreSQL will. */
  async #fill(column: Column): Promise<void> {
    if (column.default || column.generated || this.#drafts.every(({ cells }) => cells.has(column))) return
    const topic = this.topics.get(column) as string
    const next = await this.#counter(column)
    for (const [at, { cells }] of this.#drafts.entries()) {
      if (cells.has(column)) continue
      const isLeftOut = column.nullable && TOMBSTONE.test(topic)
      const value = isLeftOut ? null : (next?.() ?? plausibleValue(column.type, topic, this.#muses[at]))
      if (value === undefined && !column.nullable) {
        throw cannotGenerate(
          this.table,
          `no values are known for the type ${column.type.sql}. Override "${column.name}".`,
        )
      }
      cells.set(column, value ?? null)
    }
  }

  /** A number that is a key by itself counts on from the highest there is. */
  async #counter(column: Column): Promise<(() => string | undefined) | undefined> {
    const { rules, from } = this.table
    const isKey = rules.some(
      ({ kind, columns }) =>
        kind === 'unique' &&
        columns.at(-1) === column &&
        (columns.length === 1 || columns.every((each) => isCounted(this.table, each))),
    )
    if (!isKey || !isCounted(this.table, column)) return undefined
    const { rows } = await this.#job.client.query(`select coalesce(max(${column.sql}), 0)::text as top from ${from}`)
    let last = Number(rows[0].top)
    const scale = scaleOf(column.type)
    return () => scale?.write(++last)
  }
}
