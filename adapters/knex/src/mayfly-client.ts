import type { Writable } from 'node:stream'
import type { Attachment } from '@mayfly/core'
import type { Knex } from 'knex'
// @ts-expect-error knex has no types for its dialects.
import UntypedPostgresClient from 'knex/lib/dialects/postgres/index.js'
import pg from 'pg'
import QueryStream from 'pg-query-stream'
import { attachConnection, requireInProcess } from './connection.ts'

/** The part of tarn, knex's pool, that runs the timer which closes idle connections. */
interface ReapingPool {
  interval: NodeJS.Timeout | null
  on(event: 'startReaping', listener: () => void): void
}

const PostgresClient: typeof Knex.Client = UntypedPostgresClient

/** By pool, because knex starts the pool before fields exist, and copies clients without their private fields. */
const attachments = new WeakMap<object, Attachment>()

/**
 * knex's PostgreSQL dialect, connected in process. It keeps a `mayfly://NAME` database alive until `destroy()`.
 *
 * @example
 * const db = knex({ client: MayflyClient, connection: 'mayfly://shop' })
 */
export class MayflyClient extends PostgresClient {
  /** Finds the database that the connection names, and starts the pool. */
  override initializePool(config: Knex.Config = this.config): void {
    if (this.pool) {
      // knex warns, and keeps the pool it has.
      super.initializePool(config)
      return
    }
    const attachment = attachConnection(config.connectionPool ? undefined : this.config.connection)
    this.connectionSettings = attachment.config
    try {
      super.initializePool(config)
    } catch (error) {
      void attachment.release()
      throw error
    }
    const pool = this.pool as unknown as ReapingPool
    attachments.set(pool, attachment)
    // The timer would hold the process open until `destroy()`. It is made just after this event.
    pool.on('startReaping', () => void Promise.resolve().then(() => pool.interval?.unref?.()))
  }

  /** Opens one connection, in process. */
  override async acquireRawConnection(): Promise<pg.Client> {
    requireInProcess(this.connectionSettings)
    return super.acquireRawConnection()
  }

  /** Ends the pool, and lets go of the database. */
  override async destroy(callback?: (error?: unknown) => void): Promise<void> {
    const attachment = this.pool && attachments.get(this.pool)
    const destroyed = super.destroy(undefined).finally(() => attachment?.release())
    await (callback ? destroyed.then(() => callback(), callback) : destroyed)
  }

  /**
   * knex would look for `pg` and `pg-query-stream` beside itself, where a strict package manager does not put them.
   * @internal
   */
  _driver(): typeof pg {
    return pg
  }

  /** @internal */
  _stream(client: pg.Client, query: Knex.Sql, output: Writable, options?: { batchSize?: number }): Promise<void> {
    if (!query.sql) throw new Error('The query is empty')
    return new Promise((resolve, reject) => {
      const rows = client.query(new QueryStream(query.sql, query.bindings as unknown[], options))
      rows.on('error', (error) => {
        reject(error)
        output.emit('error', error)
      })
      rows.on('end', resolve).pipe(output)
    })
  }
}
