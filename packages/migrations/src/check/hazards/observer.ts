import { outlineOf, type Statement } from '@mayfly/script'
import type pg from 'pg'
import { isDatabaseError } from '../../apply/database-error.ts'
import { isHistoryTable } from '../../history/names.ts'
import type { Findings } from '../finding.ts'
import { changesIn, type Observation } from './change.ts'
import { EmptyColumns } from './empty-columns.ts'
import { countScans, pictureAll, pictureLocked, pictureReindexed, type Table } from './picture.ts'
import { hazardsOf } from './rules.ts'

/** These change no table, and would act otherwise inside a transaction of ours or after a query of ours. */
const SESSION_CONTROL =
  /^(begin|start|commit|end|savepoint|release|set|reset|show|lock|declare|discard|listen|unlisten|notify|checkpoint)\b/
/** These may take back what the pictures show. */
const UNDOES = /^(rollback|abort|prepare transaction|commit prepared)\b/
/** A dump may have a million of these, and they only add rows. */
const ADDS_ROWS = /^(copy .* from|insert into (?!.*\bselect\b).* values)\b/
/** active_sql_transaction and invalid_transaction_termination: the statement wants to manage its own. */
const NEEDS_OWN_TRANSACTIONS = ['25001', '2D000']

/**
 * Watches what each statement does to the tables that were there before its migration.
 *
 * Locks and scans show only until a transaction ends, so a statement that would commit by itself is given a
 * transaction, which commits after a look at it.
 */
export class Observer {
  readonly #findings: Findings
  /** Kept up to date from the locks, since picturing them all is slow. Undefined after work that nobody watched. */
  #tables: Map<number, Table> | undefined
  /** The tables that would have rows on a live database. Undefined until the migration's first real statement. */
  #watched: Set<number> | undefined
  #emptyColumns = new EmptyColumns()

  constructor(findings: Findings) {
    this.#findings = findings
  }

  startMigration(isWatched: boolean): void {
    this.#watched = isWatched ? undefined : new Set()
    this.#emptyColumns = new EmptyColumns()
  }

  async watch(statement: Statement, client: pg.Client, run: () => Promise<void>): Promise<void> {
    const outline = outlineOf(statement)
    // Statements joined by psql's `\;` may begin or end a transaction anywhere.
    if (UNDOES.test(outline) || statement.edits.some(({ text }) => text === ';')) return this.#runUnwatched(run)
    if (SESSION_CONTROL.test(outline) || ADDS_ROWS.test(outline)) return run()
    if (this.#watched?.size === 0) return this.#runUnwatched(run)

    this.#tables ??= (await pictureAll(client)).tables
    this.#watched ??= new Set(
      [...this.#tables.values()].filter(({ name }) => !isHistoryTable(name)).map(({ oid }) => oid),
    )
    const before = this.#tables
    const outcome = await observe(client, before, run)
    if (!('refusal' in outcome)) {
      this.#report(outcome, this.#watched, statement)
      for (const oid of outcome.after.locks.keys()) before.delete(oid)
      for (const [oid, table] of outcome.after.tables) before.set(oid, table)
      return
    }

    await this.#runUnwatched(run)
    // PostgreSQL's refusal names the kind of command, and a concurrent one blocks nobody.
    if (!outcome.refusal.includes('CONCURRENTLY')) {
      const after = await pictureAll(client)
      this.#report({ before, scansBefore: undefined, after }, this.#watched, statement)
      this.#tables = after.tables
    } else if (outcome.refusal.includes('INDEX')) {
      this.#tables = new Map([...before, ...(await pictureReindexed(client, [...before.values()])).tables])
    }
  }

  #runUnwatched(run: () => Promise<void>): Promise<void> {
    this.#tables = undefined
    return run()
  }

  #report(observation: Observation, watched: Set<number>, { position }: Statement): void {
    const reported = new Set<string>()
    for (const change of changesIn(observation, watched)) {
      const unfillable = observation.scansBefore ? this.#emptyColumns.follow(change) : []
      for (const { rule, message } of hazardsOf(change, unfillable)) {
        const key = `${rule} ${change.name}`
        if (!reported.has(key)) this.#findings.add('warning', rule, message, position)
        reported.add(key)
      }
      // Now it is empty on a live database too.
      if (change.fate === 'truncated') watched.delete(change.oid)
    }
  }
}

/** Runs a statement between two pictures. If it refuses our transaction, it is left undone. */
async function observe(
  client: pg.Client,
  before: Map<number, Table>,
  run: () => Promise<void>,
): Promise<Observation | { refusal: string }> {
  const look = async (): Promise<Observation> => {
    const scansBefore = await countScans(client, [...before.values()])
    await run()
    return { before, scansBefore, after: await pictureLocked(client) }
  }
  if (client.getTransactionStatus() === 'T') return look()

  await client.query('begin')
  try {
    const observation = await look()
    await client.query('commit')
    return observation
  } catch (error) {
    if (!isDatabaseError(error) || !NEEDS_OWN_TRANSACTIONS.includes(error.code ?? '')) throw error
    await client.query('rollback')
    return { refusal: error.message }
  }
}
