import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import type { ScriptStep } from '@mayfly/script'
import { advance, outlineOf, type Statement, sqlOf } from '@mayfly/script'
import type pg from 'pg'
import { makingWay } from '../history/make-way.ts'
import type { LoadOptions, LoadTarget } from '../load-options.ts'
import type { Progress } from '../progress.ts'
import { openConnection } from './connection.ts'
import { copyIn } from './copy-in.ts'
import { locateFailure, withLocation } from './database-error.ts'
import { addHint } from './hints.ts'
import { namesARole, runCreatingRoles } from './missing-roles.ts'
import { managesADatabase, namesADatabase, redirect, ScriptDatabases } from './other-databases.ts'

/** Files are decoded as they are read and `pg` speaks only UTF-8, so the server must keep expecting it. */
const SETS_ENCODING = /^set (session |local )?(client_encoding|names)\b/
const RUNS_A_PROGRAM = /^copy (.* )?(from|to) program\b/

/** Carries out the steps of scripts on one connection at a time, which it opens when first needed. */
export class ScriptRunner {
  readonly databases = new ScriptDatabases()
  readonly #target: LoadTarget
  readonly #progress: Progress
  readonly #options: LoadOptions
  #client: pg.Client | undefined
  #transactionStart: Position | undefined

  constructor(target: LoadTarget, progress: Progress, options: LoadOptions) {
    this.#target = target
    this.#progress = progress
    this.#options = options
  }

  get inTransaction(): boolean {
    return this.#client?.getTransactionStatus() === 'T'
  }

  /** Runs SQL of the loader's own, such as COMMIT, and lays a failure at `location`. */
  async control(sql: string, location: Position): Promise<void> {
    const client = await this.connect()
    await client.query(sql).catch((error) => Promise.reject(withLocation(error, location)))
  }

  async perform(step: ScriptStep): Promise<void> {
    const location = step.position
    if (step.kind === 'statement') {
      if (!this.inTransaction) this.#transactionStart = location
      await this.#execute(step)
      this.#progress.statementDone(location)
    } else if (step.kind === 'echo') {
      this.#options.onNotice?.({ kind: 'echo', message: step.text, location })
    } else if (step.kind === 'connect') {
      this.databases.connect(step.database, location)
      this.assertCommitted()
      await this.disconnect()
    }
  }

  /** psql would roll an open transaction back without a word, and leave the tests a puzzle. */
  assertCommitted(): void {
    if (!this.inTransaction) return
    const message = 'The transaction that begins here is never committed, so its work would be lost. Add COMMIT.'
    throw new MayflyError('MAYFLY_OPEN_TRANSACTION', message, { location: this.#transactionStart })
  }

  /** Ends the connection, and with it the settings and any open transaction. A later step opens a new one. */
  async disconnect(): Promise<void> {
    const client = this.#client
    this.#client = undefined
    await client?.end()
  }

  async connect(): Promise<pg.Client> {
    this.#client ??= await openConnection(this.#target)
    return this.#client
  }

  async #execute(written: Statement): Promise<void> {
    const outline = outlineOf(written)
    const location = written.position
    if (SETS_ENCODING.test(outline)) return
    if (managesADatabase(outline)) {
      this.databases.skip(written, outline)
      const message = "Skipped: the script loads into the test's database, and manages no other."
      this.#options.onNotice?.({ kind: 'statement-skipped', message, location })
      return
    }
    if (RUNS_A_PROGRAM.test(outline)) {
      const message = 'COPY … PROGRAM runs a shell command, which Mayfly never does. Use COPY … FROM stdin.'
      throw new MayflyError('MAYFLY_UNSUPPORTED_COMMAND', message, { location })
    }
    const client = await this.connect()
    const statement = namesADatabase(outline) ? await redirect(written, client) : written
    const run = (): Promise<void> => makingWay(statement, outline, client, () => this.#send(statement, outline, client))
    try {
      await (this.#options.aroundStatement?.(statement, client, run) ?? run())
    } catch (error) {
      await addHint(error, statement, client)
      throw withLocation(error, locateFailure(error, statement))
    }
  }

  async #send(statement: Statement, outline: string, client: pg.Client): Promise<void> {
    const sql = sqlOf(statement)
    if (statement.copy) {
      await copyIn(client, sql, this.#reporting(statement.copy))
    } else if (namesARole(outline)) {
      for (const role of await runCreatingRoles(client, sql)) {
        const message = `Role "${role}" is used but never created, so it was created without a login.`
        this.#options.onNotice?.({ kind: 'role-created', message, location: statement.position })
      }
    } else {
      await client.query(sql)
    }
  }

  *#reporting({ position, blocks }: NonNullable<Statement['copy']>): Generator<string> {
    let reached = position
    for (const block of blocks) {
      yield block
      reached = advance(reached, block)
      this.#progress.reached(reached)
    }
  }
}
