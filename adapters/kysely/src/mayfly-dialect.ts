import type { TestDb } from '@mayfly/core'
import { Pool } from '@mayfly/pg'
import { attachSettings, settingsFor } from '@mayfly/pg/address'
import { PostgresDialect, type PostgresDialectConfig } from 'kysely'
import type pg from 'pg'
import Cursor from 'pg-cursor'

/**
 * The hooks of Kysely's `PostgresDialect`, and settings for its pool.
 *
 * @example
 * new MayflyDialect(db, { pool: { max: 2 } })
 */
export interface MayflyDialectOptions
  extends Pick<PostgresDialectConfig, 'onCreateConnection' | 'onReserveConnection'> {
  /** Such as `max` or `types`. An address among them is ignored. */
  pool?: pg.PoolConfig
}

/**
 * Kysely's `PostgresDialect` on a `TestDb` or on `mayfly://NAME`, with streaming set up.
 * Each Kysely fork has its own pool, so `destroy()` leaves a `TestDb` open.
 *
 * @example
 * const kysely = new Kysely<Tables>({ dialect: new MayflyDialect(db) })
 */
export class MayflyDialect extends PostgresDialect {
  constructor(source: TestDb | string, options: MayflyDialectOptions = {}) {
    const settings = settingsFor(source, 'MayflyDialect', options.pool)
    // Only checks the URL. Kysely does not pass on `destroy()` before its first query, so a hold must start there.
    void attachSettings(settings)?.release()
    super({ ...options, cursor: Cursor, pool: async () => createPool(settings) })
  }
}

function createPool(settings: pg.PoolConfig): pg.Pool {
  const pool = new Pool({ allowExitOnIdle: true, ...settings })
  // The user cannot listen on this pool, and learns of a lost connection from the query that needs it.
  const ignore = (): void => {}
  return pool.on('error', ignore).on('connect', (client) => client.on('error', ignore))
}
