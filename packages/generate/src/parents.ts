import pg from 'pg'
import type { Column } from './catalog/columns.ts'
import type { ForeignKey } from './catalog/foreign-keys.ts'
import type { Table } from './catalog/table.ts'
import { AS_TEXT, type Cells, type Draft, type Key, setKey } from './draft.ts'
import { pick } from './values/chance.ts'
import type { BatchContext, JobContext, ParentChoices } from './work.ts'

/** How many existing parents to choose among. */
const POOL_SIZE = 1000

/** Finds, or creates, the rows that one foreign key of a batch points to. */
export class Parents implements ParentChoices {
  readonly key: ForeignKey
  readonly #job: JobContext
  readonly #batch: BatchContext
  readonly #parent: Table
  readonly #names: string[]
  /** The keys seen so far, as JSON. */
  readonly #known = new Set<string>()
  readonly #choices: Key[] = []

  constructor(job: JobContext, batch: BatchContext, key: ForeignKey, parent: Table) {
    this.key = key
    this.#job = job
    this.#batch = batch
    this.#parent = parent
    this.#names = key.parentColumns.map(pg.escapeIdentifier)
  }

  /** Fills the key's empty cells, from parents that agree with the cells it has. */
  async link(drafts: Draft[]): Promise<void> {
    const { columns, optional, oneToOne } = this.key
    const groups = new Map<string, Draft[]>()
    for (const draft of drafts.filter(({ cells }) => !columns.every((column) => cells.has(column)))) {
      const given = JSON.stringify(columns.map((column) => draft.cells.has(column) && draft.cells.get(column)))
      groups.set(given, groups.get(given) ?? [])
      groups.get(given)?.push(draft)
    }
    for (const group of groups.values()) {
      const { cells } = group[0]
      const isNull = columns.some((column) => cells.get(column) === null)
      const open = columns.filter((column) => column.nullable && !cells.has(column))
      const pool = isNull ? [] : await this.#existing(cells)
      const orphans = oneToOne ? group.slice(pool.length) : pool.length > 0 ? [] : group
      const mayStayNull = isNull || (optional && open.length > 0)
      if (!mayStayNull) {
        // Enough for some variety, and for two such keys to have a pair of parents for each row.
        pool.push(...(await this.#supply(orphans.slice(0, oneToOne ? undefined : Math.ceil(Math.sqrt(group.length))))))
      }
      for (const [at, draft] of group.entries()) {
        const key = oneToOne || (orphans.length > 0 && at < pool.length) ? pool[at] : pick(this.#job.random, pool)
        if (key) this.#assign(draft.cells, key)
        else for (const column of open) draft.cells.set(column, null)
      }
    }
  }

  repick({ cells, fixed }: Draft): boolean {
    const key = pick(this.#job.random, this.#choices)
    const agrees = (column: Column, at: number): boolean =>
      (!fixed.has(column) && !this.#isShared(column)) || cells.get(column) === key[at]
    if (!key || !this.key.columns.every(agrees)) return false
    setKey(cells, this.key, key)
    return true
  }

  async renew(drafts: Draft[]): Promise<void> {
    const isLoose = ({ fixed }: Draft, column: Column): boolean => !fixed.has(column) && !this.#isShared(column)
    const loose = drafts.filter((draft) => this.key.columns.some((column) => isLoose(draft, column)))
    // A parent that is being made already can only be added to where nothing requires it in turn.
    if (!this.key.optional && this.#job.pending(this.#parent)) return
    for (const draft of loose)
      for (const column of this.key.columns) if (isLoose(draft, column)) draft.cells.delete(column)
    const keys = await this.#create(loose.map(({ cells }) => cells))
    for (const [at, { cells }] of loose.entries()) this.#assign(cells, keys[at])
  }

  async createMissing(drafts: Draft[]): Promise<void> {
    // The rows under way may be the very ones that are named.
    if (this.#job.pending(this.#parent)) return
    const { columns } = this.key
    const keys = drafts.map(({ cells }) => columns.map((column) => cells.get(column) ?? null))
    const unseen = keys.filter((key) => !key.includes(null) && !this.#known.has(JSON.stringify(key)))
    if (unseen.length === 0) return
    const names = columns.map((_, at) => `"mayfly key ${at}"`)
    const missing = await this.#keys(
      `select ${names} from (select ${columns.map(({ type }, at) => `(key ->> ${at})::${type.sql}`)}, place
                             from jsonb_array_elements($1) with ordinality given (key, place)) wanted (${names}, place)
       where not exists (select from ${this.#parent.from} where (${this.#names}) = (${names}))
       group by ${names} order by min(place)`,
      [JSON.stringify(unseen)],
    )
    await this.#create(missing.map((key) => new Map(columns.map((column, at) => [column, key[at]]))))
  }

  async #existing(cells: Cells): Promise<Key[]> {
    const { columns, oneToOne } = this.key
    const values: unknown[] = []
    const names = this.#names.map((name) => `parent.${name}`)
    const conditions = columns.map((column, at) =>
      cells.has(column) ? `${names[at]} = $${values.push(cells.get(column))}` : `${names[at]} is not null`,
    )
    if (oneToOne) {
      const own = columns.map(({ sql }) => `child.${sql}`)
      conditions.push(`not exists (select from ${this.#batch.table.from} child where (${own}) = (${names}))`)
    }
    // Stored order is the same on every run, even where keys come from a random default.
    const among = (more: string[]): Promise<Key[]> =>
      this.#keys(
        `select ${names} from ${this.#parent.from} parent where ${[...conditions, ...more].join(' and ')}
         order by parent.tableoid, parent.ctid limit ${POOL_SIZE}`,
        values,
      )
    const pool = this.#remember(await among([]))
    const defaults = columns.flatMap((column, at) =>
      column.default && column.isDefaultHarmless && !cells.has(column) ? `${names[at]} = (${column.default})` : [],
    )
    const byDefault = defaults.length > 0 && !oneToOne ? this.#remember(await among(defaults)) : []
    return byDefault.length > 0 ? byDefault : pool
  }

  /** In a cycle of required keys, the parents are the rows further up that are waiting for these. */
  async #supply(orphans: Draft[]): Promise<Key[]> {
    const waiting = this.#job.pending(this.#parent)
    if (!waiting || orphans.length === 0) return this.#create(orphans.map(({ cells }) => cells))
    if (waiting !== this.#batch) await this.#job.defer(this.key)
    return this.#remember(await waiting.promiseKeys(this.key.parentColumns, orphans.length))
  }

  async #create(children: Cells[]): Promise<Key[]> {
    const { columns, parentColumns } = this.key
    const targets = parentColumns.map((name) => this.#parent.columns.find((column) => column.name === name) as Column)
    const given = children.map(
      (cells): Cells =>
        new Map(
          columns.flatMap((column, at) =>
            cells.has(column) && !targets[at].generated ? [[targets[at], cells.get(column) ?? null]] : [],
          ),
        ),
    )
    const rows = await this.#job.createParents(this.#parent, given, this.key)
    return this.#remember(rows.map((row) => parentColumns.map((name) => row[name] as string)))
  }

  /** Keeps the spelling of the cells that are there, by which other keys know them. */
  #assign(cells: Cells, key: Key): void {
    for (const [at, column] of this.key.columns.entries()) if (!cells.has(column)) cells.set(column, key[at])
  }

  #isShared(column: Column): boolean {
    return this.#batch.table.foreignKeys.some((other) => other !== this.key && other.columns.includes(column))
  }

  #remember(keys: Key[]): Key[] {
    for (const key of keys) {
      const text = JSON.stringify(key)
      if (!this.#known.has(text)) this.#choices.push(key)
      this.#known.add(text)
    }
    return keys
  }

  async #keys(text: string, values: unknown[]): Promise<Key[]> {
    return (await this.#job.client.query({ text, values, rowMode: 'array', types: AS_TEXT })).rows
  }
}
