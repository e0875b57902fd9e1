import type { Random } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import pg from 'pg'
import { Batch } from './batch.ts'
import type { ForeignKey } from './catalog/foreign-keys.ts'
import { readTable, type Table } from './catalog/table.ts'
import { Types } from './catalog/types.ts'
import { AS_TEXT, type Cells } from './draft.ts'
import { cannotGenerate, columnList, explained } from './errors.ts'
import type { JobContext, Row } from './work.ts'

const MAX_BATCH_ROWS = 1000
/** Within what one statement can bind. */
const MAX_BATCH_CELLS = 30_000
/** How many batches of one table may wait on each other. A rule that demands a parent's parent without end stops here. */
const MAX_NESTING = 2

/** One call of `generate`, inside its transaction. */
export class Job implements JobContext {
  readonly client: pg.Client
  readonly random: Random
  readonly #types: Types
  readonly #tables = new Map<number, Table>()
  /** Each is waiting for the next, which makes its parents. */
  readonly #underWay: Batch[] = []
  readonly #madeDeferrable = new Set<ForeignKey>()

  constructor(client: pg.Client, random: Random) {
    this.client = client
    this.random = random
    this.#types = new Types(client)
  }

  async table(oid: number): Promise<Table> {
    const table = this.#tables.get(oid) ?? (await readTable(this.client, this.#types, oid))
    this.#tables.set(oid, table)
    return table
  }

  /** Inserts a row for each set of given cells. */
  async create(table: Table, given: Cells[], types?: pg.CustomTypesConfig): Promise<Row[]> {
    const size = Math.min(MAX_BATCH_ROWS, Math.floor(MAX_BATCH_CELLS / table.columns.length))
    const rows: Row[] = []
    for (let start = 0; start < given.length; start += size) {
      const batch = new Batch(this, table, given.slice(start, start + size))
      this.#underWay.push(batch)
      rows.push(...(await batch.insert(types)))
      this.#underWay.pop()
    }
    return rows
  }

  async createParents(parent: Table, given: Cells[], key: ForeignKey): Promise<Row[]> {
    if (given.length === 0) return []
    const remedy = `Insert a row there first, or override ${columnList(key.columns)} of ${key.owner}.`
    if (this.#underWay.filter(({ table }) => table === parent).length >= MAX_NESTING) {
      throw cannotGenerate(parent, `by "${key.name}", each row needs another before it. ${remedy}`)
    }
    const rows = await this.create(parent, given, AS_TEXT).catch((error) => {
      const failure = explained(parent, error)
      if (failure instanceof MayflyError) failure.message += ` ${parent.sql} is needed by "${key.name}". ${remedy}`
      throw failure
    })
    if (rows.length === given.length) return rows
    throw cannotGenerate(parent, `a trigger dropped rows that "${key.name}" needs. ${remedy}`)
  }

  pending(table: Table): Batch | undefined {
    return this.#underWay.findLast((batch) => batch.table === table)
  }

  /** A key that is not deferrable is made so until the commit, unseen by others. */
  async defer(key: ForeignKey): Promise<void> {
    if (!key.deferrable && !this.#madeDeferrable.has(key)) {
      await this.#alter(key, 'deferrable')
      this.#madeDeferrable.add(key)
    }
    await this.client.query(`set constraints ${key.sql} deferred`)
  }

  async commit(): Promise<void> {
    if (this.#madeDeferrable.size > 0) await this.client.query('set constraints all immediate')
    for (const key of this.#madeDeferrable) await this.#alter(key, 'not deferrable')
    await this.client.query('commit')
  }

  async #alter({ owner, name }: ForeignKey, change: string): Promise<void> {
    await this.client.query(`alter table ${owner} alter constraint ${pg.escapeIdentifier(name)} ${change}`)
  }
}
