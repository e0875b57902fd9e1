import { type LoadProgress, loadPath, MayflyError } from '@mayfly/migrations'
import type pg from 'pg'
import type { Locale, Template } from './backend.ts'
import { inProcessConfig } from './client-config.ts'
import type { Database } from './database.ts'
import { SUPERUSER } from './embedded/spare-backend.ts'
import { closedError } from './errors.ts'
import { LOOPBACK } from './listener.ts'
import { loadTarget } from './load-target.ts'
import { closeDatabase, listenerPort, openDatabase } from './registry.ts'
import { contentOf, createSnapshot, type Snapshot, type SnapshotContent } from './snapshot.ts'
import { toPath } from './templates/steps.ts'
import { TestPool } from './test-pool.ts'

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
  readonly #database: Database
  /** Dropped at close, so that a closed database keeps no template alive. */
  #start: SnapshotContent | undefined
  #locale: Locale
  #pool: TestPool | undefined

  private constructor(database: Database, start: SnapshotContent) {
    this.name = database.name
    this.#database = database
    this.#start = start
    this.#locale = start.locale
  }

  /** @internal */
  static async open(name: string, locale: Locale, findTemplate: () => Promise<Template>): Promise<TestDb> {
    let template: Template | undefined
    const database = await openDatabase(name, async () => {
      template = await findTemplate()
      return template
    })
    return new TestDb(database, { template: template as Template, locale })
  }

  /** For any client or child process on this machine. Its password admits to this database's server, as any role. */
  get url(): string {
    const port = listenerPort()
    if (typeof port !== 'number') throw port
    return `postgres://${SUPERUSER}:${this.#database.password}@${LOOPBACK}:${port}/${encodeURIComponent(this.name)}`
  }

  /**
   * Settings for a `pg` client or pool that connects in process, with no socket.
   *
   * @example
   * const client = new pg.Client({ ...db.config, user: 'app' })
   */
  get config(): pg.PoolConfig {
    const database = this.#database
    const port = listenerPort()
    const config = inProcessConfig(this.name, async () => {
      database.assertOpen()
      return database
    })
    // A library that drops `stream` still reaches this database, and not some server on port 5432.
    return { ...config, password: database.password, port: typeof port === 'number' ? port : undefined }
  }

  /** A real `pg.Pool` on `config`, closed with the database. */
  get pool(): pg.Pool {
    // An ORM that was given the pool may have ended it.
    if (!this.#pool || (this.#pool.ending && this.#start)) this.#pool = new TestPool(this.config)
    if (!this.#start) this.#shutPool()
    return this.#pool
  }

  /**
   * The pool's `query`. Each call may get another connection, so take one from `pool` for a transaction.
   *
   * @example
   * const { rows } = await db.query('select * from users where id = $1', [1])
   */
  readonly query: pg.Pool['query'] = ((...args: Parameters<pg.Pool['query']>) =>
    this.pool.query(...args)) as pg.Pool['query']

  /**
   * Applies a SQL file, a migration folder or CSV files.
   *
   * @example
   * await db.load('./fixtures/orders.sql')
   */
  async load(path: string | URL, options: { onProgress?(progress: LoadProgress): void } = {}): Promise<void> {
    this.#database.assertOpen()
    await loadPath(toPath(path), loadTarget(this.config), options)
  }

  /** The committed state, for `reset` or the `from` option. Open transactions carry on, and are not in it. */
  async snapshot(): Promise<Snapshot> {
    return createSnapshot({ template: await this.#database.snapshot(), locale: this.#locale })
  }

  /**
   * Returns to a snapshot, or to the starting state. The URL and idle connections stay usable, with their settings,
   * named statements and LISTENs. An open transaction becomes a failed one, and a running statement is cancelled.
   */
  async reset(snapshot?: Snapshot): Promise<void> {
    this.#database.assertOpen()
    const content = snapshot === undefined ? this.#start : contentOf(snapshot)
    if (!content)
      throw new MayflyError('MAYFLY_INVALID_ARGUMENT', 'reset() takes what "await db.snapshot()" gave, or nothing.')
    await this.#database.reset(content.template)
    this.#locale = content.locale
  }

  /** Ends every connection and frees the memory. Safe to call twice. */
  async close(): Promise<void> {
    this.#start = undefined
    const closing = closeDatabase(this.#database)
    this.#shutPool()
    await closing
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #shutPool(): void {
    this.#pool?.shut(() => closedError(this.name))
  }
}
