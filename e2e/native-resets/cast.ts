/** The connections that a sequence keeps open to one database, and what they do there. */
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import type { TestDb } from 'mayflydb'
import type pg from 'pg'
import { from as copyFrom } from 'pg-copy-streams'
import { expect, vi } from 'vitest'
import { connect } from './connect.ts'
import { OPERATIONS } from './operations.ts'
import { APP_ROLE } from './schema.ts'
import type { Actor, Round, Step } from './sequence.ts'

/** A prepared transaction keeps its locks, and nothing will come to release them. */
const IMPATIENT = "set lock_timeout = '200ms'"
const PATIENCE = { timeout: 30_000, interval: 2 }
/** A reset gives a running statement 100 ms to finish. */
const SLEEP_SECONDS = { 'statement about to finish': 0.04, 'endless statement': 600 }
const IS_ASLEEP = "select from pg_stat_activity where wait_event = 'PgSleep'"
/** The program's parent is the backend itself. */
const KILL_OWN_BACKEND = "copy (select) to program 'kill -KILL $PPID'"

export class Cast {
  readonly clients: Record<Actor, pg.ClientBase>
  readonly #db: TestDb

  private constructor(db: TestDb, clients: Record<Actor, pg.ClientBase>) {
    this.#db = db
    this.clients = clients
  }

  static async join(db: TestDb): Promise<Cast> {
    const [pooled, socket, app] = await Promise.all([db.pool.connect(), connect(db), connect(db, { user: APP_ROLE })])
    pooled.on('error', () => {})
    for (const client of [pooled, socket, app]) await client.query(IMPATIENT)
    return new Cast(db, { pooled, socket, app })
  }

  async backends(): Promise<unknown[]> {
    const identify = async (client: pg.ClientBase) =>
      (await client.query('select pg_backend_pid(), pg_postmaster_start_time()')).rows
    return Promise.all(Object.values(this.clients).map(identify))
  }

  /** Gives the SQLSTATEs of its statements that failed. */
  async perform(step: Step): Promise<string[]> {
    const { database } = OPERATIONS[step.operation]
    if (!database) return send(this.clients[step.actor], step)
    const visitor = await connect(this.#db, { database })
    return send(visitor, step).finally(() => visitor.end())
  }

  /** Runs `work` while the step's transaction is open. If `work` has ended that, the commit is a rollback. */
  async during(step: Step, work: () => Promise<void>): Promise<void> {
    const client = await connect(this.#db)
    await client.query(`${IMPATIENT}; begin`)
    await send(client, step)
    await work()
    await client.query('commit').finally(() => client.end())
  }

  /** Gives what the client does after the reset. */
  async leaveUnfinished(ending: Round['ending']): Promise<() => Promise<unknown>> {
    const { kind, actor } = ending
    const isLost = kind === 'terminated backend' || kind === 'killed backend'
    const client = isLost ? await connect(this.#db) : this.clients[actor]
    await client.query(`${IMPATIENT}; begin`)
    const failures = await send(client, ending)
    if (isLost) {
      const last = kind === 'killed backend' ? KILL_OWN_BACKEND : 'select pg_terminate_backend(pg_backend_pid())'
      if (failures.length > 0) await client.query('rollback')
      await expect(client.query(last)).rejects.toThrow(/terminat|ECONNRESET/)
      return () => (client as pg.Client).end()
    }
    if (kind === 'open transaction') return () => client.query('rollback')

    let isOver = false
    const running = client
      .query(`select pg_sleep(${SLEEP_SECONDS[kind]}); insert into bare values (0); commit`)
      .catch(() => {})
      .then(() => {
        isOver = true
      })
    // A statement that had not arrived before the reset would rightly run after it.
    const watcher = this.clients[actor === 'pooled' ? 'socket' : 'pooled']
    await vi.waitUntil(async () => isOver || (await watcher.query(IS_ASLEEP)).rowCount, PATIENCE)
    return () => running.then(() => client.query('rollback'))
  }

  async leave(): Promise<void> {
    const { pooled, socket, app } = this.clients as { pooled: pg.PoolClient; socket: pg.Client; app: pg.Client }
    pooled.release(true)
    await Promise.all([socket.end(), app.end()])
  }
}

async function send(client: pg.ClientBase, { operation, n }: Step): Promise<string[]> {
  const { sql, input } = OPERATIONS[operation]
  const failures: string[] = []
  for (const text of [sql(n)].flat()) {
    const sent = input ? pipeline(Readable.from([input(n)]), client.query(copyFrom(text))) : client.query(text)
    await sent.catch(({ code, message }) => failures.push(code ?? message))
  }
  return failures
}
