import { check, checkArguments, configuredSeed, MayflyError, Random } from '@mayfly/base'
import type { Exploration, FaultOptions, RaceOptions } from '@mayfly/explore'
import type { Overrides } from '@mayfly/generate'
import type { CloseOptions, HostedDatabase, OpenOptions } from '@mayfly/host'
import { urlOf } from '@mayfly/host'
import type { LoadProgress } from '@mayfly/migrations'
import type { HistoryEntry, InstrumentCommands, Match } from '@mayfly/session'
import {
  type Breakpoint,
  type Clock,
  createBreakpoint,
  createClock,
  createFaults,
  type Faults,
  type LockWait,
  waitForLock,
} from '@mayfly/session'
import { SUPERUSER } from '@mayfly/wire'
import type pg from 'pg'
import { loadTarget } from './load-target.ts'
import { usesOldDriver } from './old-driver.ts'
import { isFilePath, toPath } from './paths.ts'
import { closeDatabase, openDatabase } from './registry.ts'
import { createSnapshot, type HostedTemplate, type Snapshot, templateOf, templateOn } from './snapshot.ts'
import { bySocket } from './socket-config.ts'
import { TestClients } from './test-clients.ts'

/** @internal */
export interface Internals {
  database: HostedDatabase
  /** Dropped at close, so that a closed database keeps no template alive. */
  start: HostedTemplate | undefined
  locale: HostedTemplate['locale']
  /** The role that clients log in as, unless it is the superuser. */
  user: string | undefined
  /** For generated rows. It starts again at a reset. */
  random?: Random
  /** A step that was meant for this database never connected to it. */
  wasMissed?: boolean
}

/** A key that is the same in each copy of this package that Jest loads. */
const INTERNALS = Symbol.for('mayflydb.internals')

/**
 * One test's own PostgreSQL database.
 *
 * @example
 * await using db = await createTestDb({ schema: 'create table t (id int)' })
 * await db.query('insert into t values ($1)', [1])
 */
export class TestDb {
  /** Equals `current_database()`. */
  readonly name: string
  readonly #internals: Internals
  readonly #database: HostedDatabase
  readonly #clients: TestClients

  private constructor(internals: Internals) {
    this.name = internals.database.name
    this.#internals = internals
    this.#database = internals.database
    this.#clients = new TestClients(internals.database, () => internals.start !== undefined)
  }

  /** @internal */
  static async open(
    name: string,
    findTemplate: () => Promise<HostedTemplate>,
    options: OpenOptions = {},
  ): Promise<TestDb> {
    let finding: Promise<HostedTemplate> | undefined
    const database = await openDatabase(
      name,
      () => {
        finding = findTemplate()
        return finding
      },
      options,
    )
    const start = await (finding as Promise<HostedTemplate>)
    return new TestDb({ database, start, locale: start.locale, user: options.user })
  }

  /** @internal */
  static internals(db: TestDb): Internals {
    return db[INTERNALS]
  }

  /**
   * The same database, through this copy of the package and its `pg`.
   * @internal
   */
  static over(internals: Internals): TestDb {
    return new TestDb(internals)
  }

  /** @internal */
  get [INTERNALS](): Internals {
    return this.#internals
  }

  /** For any client or child process on this machine. Its password admits to this database's server, as any role. */
  get url(): string {
    this.#database.expectOutsiders()
    return urlOf(this.#database, this.#internals.user)
  }

  /**
   * Settings for a `pg` client or pool that connects in process, with no socket.
   *
   * @example
   * const client = new pg.Client({ ...db.config, user: 'app' })
   */
  get config(): pg.PoolConfig {
    const config = this.#clients.configAs(this.#internals.user)
    // TLS needs a socket, and so does a driver that cannot take a stream.
    const needsSocket = this.certificate !== undefined || usesOldDriver()
    return needsSocket && config.port ? bySocket(config) : config
  }

  /** With the option `tls`, the PEM text of the certificate, which is its own authority. */
  get certificate(): string | undefined {
    return this.#database.certificate
  }

  /** A real `pg.Pool` that connects in process, closed with the database. */
  get pool(): pg.Pool {
    return this.#clients.poolAs(this.#internals.user)
  }

  /** As `pool`, but as the superuser whatever the option `user` says: for arranging rows, and for looking at all of them. */
  get admin(): pg.Pool {
    return this.#clients.poolAs(SUPERUSER)
  }

  /**
   * The pool's `query`. Each call may get another connection, so take one from `pool` for a transaction.
   *
   * @example
   * const { rows } = await db.query('select * from users where id = $1', [1])
   */
  readonly query: pg.Pool['query'] = ((...args: Parameters<pg.Pool['query']>) =>
    this.pool.query(...args)) as pg.Pool['query']

  /** The latest statements of every connection, oldest first, without set-up. `reset()` empties it. */
  get history(): readonly HistoryEntry[] {
    return frozen(this.#database.instruments.history())
  }

  /**
   * The statements that ended while `work` ran, on any connection.
   *
   * @example
   * expect(await db.record(() => loadOrders())).toHaveRunQueries(2)
   */
  async record(work: () => unknown): Promise<readonly HistoryEntry[]> {
    checkArguments('record()', { work }, { work: check('a function', (value) => typeof value === 'function') }, [
      'work',
    ])
    const id = this.#instruments().startRecording()
    let statements: HistoryEntry[] = []
    try {
      await work()
    } finally {
      if (this.#database.isOpen) statements = this.#instruments().stopRecording(id)
    }
    this.#database.assertOpen()
    return frozen(statements)
  }

  /**
   * Makes statements fail, wait or lose their connection, until `faults.clear()` or `reset()`.
   * @example db.faults.error({ match: 'commit', code: '40001', times: 1 })
   */
  get faults(): Faults {
    return createFaults(() => this.#instruments())
  }

  /**
   * Sets, advances or freezes the time that SQL reads, as by `now()`.
   * @example db.clock.set('2030-01-01T00:00:00Z')
   */
  get clock(): Clock {
    return createClock(() => this.#instruments())
  }

  /** Holds the next statement that matches, before it runs. */
  breakpoint(match: Match): Breakpoint {
    return createBreakpoint(this.#database, match)
  }

  /** Resolves once some connection waits for a lock. Rejects after `timeoutMs`, by default ten seconds. */
  waitForLock(options: { timeoutMs?: number } = {}): Promise<LockWait> {
    return waitForLock(this.#database, this.#clients.configAs(SUPERUSER), options)
  }

  /**
   * Runs the tasks together again and again from the present state, each time with their statements in another order,
   * and calls `check` after each run. Rejects with `MAYFLY_RACE_FOUND` if that throws.
   *
   * @example
   * await db.exploreRaces([() => deposit(10), () => deposit(5)], async () => expect(await balance()).toBe(115))
   */
  async exploreRaces<const Tasks extends ReadonlyArray<() => unknown>>(
    tasks: Tasks,
    check: (
      results: { -readonly [Index in keyof Tasks]: PromiseSettledResult<Awaited<ReturnType<Tasks[Index]>>> },
    ) => unknown,
    options?: RaceOptions,
  ): Promise<Exploration> {
    const { exploreRaces, stageCaller } = await import('@mayfly/explore')
    return exploreRaces(stageCaller(this.#database), tasks, check as (results: unknown) => unknown, options)
  }

  /**
   * Runs the task once for each of its statements and each way to fail there, and calls `check` after each run.
   * Rejects with `MAYFLY_FAULT_FOUND` if that throws.
   *
   * @example
   * await db.exploreFaults(() => transfer(1, 2, 10), async () => expect(await total()).toBe(200))
   */
  async exploreFaults<Result>(
    task: () => Result,
    check: (result: PromiseSettledResult<Awaited<Result>>) => unknown,
    options?: FaultOptions,
  ): Promise<Exploration> {
    const { exploreFaults, stageCaller } = await import('@mayfly/explore')
    return exploreFaults(stageCaller(this.#database), task, check as (result: unknown) => unknown, options)
  }

  /**
   * Inserts seeded, plausible rows, with any parents that they need, and returns them.
   *
   * @example
   * const orders = await db.generate('orders', 3, { status: 'paid' })
   */
  async generate<Row extends pg.QueryResultRow = pg.QueryResultRow>(
    table: string,
    count: number,
    overrides?: Overrides,
  ): Promise<Row[]> {
    this.#database.assertOpen()
    const { generateRows } = await import('@mayfly/generate')
    this.#internals.random ??= new Random(configuredSeed())
    return (await generateRows({
      config: this.#clients.configAs(SUPERUSER),
      table,
      count,
      overrides,
      random: this.#internals.random,
    })) as Row[]
  }

  /**
   * Applies a SQL file, a migration folder or CSV files.
   *
   * @example
   * await db.load('./fixtures/orders.sql')
   */
  async load(path: string | URL, options: { onProgress?(progress: LoadProgress): void } = {}): Promise<void> {
    this.#database.assertOpen()
    const { loadPath } = await import('@mayfly/migrations')
    await loadPath(toPath(path), loadTarget(this.#clients.configAs(SUPERUSER)), {
      ...this.#internals.start?.reading,
      ...options,
    })
  }

  /** The committed state, for `reset` or the `from` option. Open transactions are not in it, and on a server they fail. */
  snapshot(): Promise<Snapshot> {
    return this.#snapshot(false)
  }

  /**
   * Writes the committed state, with the roles, to one file, which the option `from` opens in any later release.
   *
   * @example
   * await db.save('seeded.mayfly')
   */
  async save(path: string | URL): Promise<void> {
    checkArguments('save()', { path }, { path: check('a path', isFilePath) }, ['path'])
    this.#database.assertOpen()
    await this.#database.save(toPath(path), this.#internals.locale)
  }

  /**
   * For a baseline, which should hold what clients began in the background during set-up.
   * @internal
   */
  snapshotWhenQuiet(): Promise<Snapshot> {
    return this.#snapshot(true)
  }

  async #snapshot(quiet: boolean): Promise<Snapshot> {
    this.#database.assertOpen()
    const { start, locale } = this.#internals
    return createSnapshot({ ...(start as HostedTemplate), template: await this.#database.snapshot({ quiet }), locale })
  }

  /**
   * Returns to a snapshot, or to the starting state. The URL and idle connections stay usable, with their settings,
   * named statements and LISTENs. An open transaction becomes a failed one, and a running statement is cancelled.
   * History, faults, breakpoints and the clock start afresh.
   */
  async reset(snapshot?: Snapshot): Promise<void> {
    this.#database.assertOpen()
    const start = this.#internals.start as HostedTemplate
    const hosted = snapshot === undefined ? start : templateOf(snapshot)
    if (!hosted)
      throw new MayflyError('MAYFLY_INVALID_ARGUMENT', 'reset() takes what "await db.snapshot()" gave, or nothing.')
    await this.#database.reset(hosted.host === start.host ? hosted.template : await templateOn(start.host, hosted))
    this.#internals.locale = hosted.locale
    this.#internals.random = undefined
  }

  /** Ends every connection and frees the memory. Safe to call twice. */
  close(): Promise<void> {
    return this.closeWith({})
  }

  /** @internal */
  async closeWith(options: CloseOptions): Promise<void> {
    this.#internals.start = undefined
    this.#clients.shut()
    await closeDatabase(this.#database, options)
  }

  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #instruments(): InstrumentCommands {
    this.#database.assertOpen()
    return this.#database.instruments
  }
}

/** Copied, so that under Jest the entries belong to the test's own context. */
function frozen(entries: HistoryEntry[]): readonly HistoryEntry[] {
  return Object.freeze(Array.from(entries, (entry) => Object.freeze({ ...entry, params: [...entry.params] })))
}
