import type { TestDb } from '@mayfly/core'
import { settingsFor } from '@mayfly/pg/address'
import knex, { type Knex } from 'knex'
import { MayflyClient } from './mayfly-client.ts'

/**
 * A knex fork on a `TestDb` or on `mayfly://NAME`. It has its own pool, so `destroy()` leaves a `TestDb` open.
 * `config` may be the application's own: its `client`, `connection` and `connectionPool` are replaced.
 *
 * @example
 * const knex = createKnex(db, { searchPath: ['app'] })
 * await knex('address').insert({ street: 'rue Victor Hugo' })
 */
export function createKnex(source: TestDb | string, config: Knex.Config = {}): Knex {
  const connection = settingsFor(source, 'createKnex()') as Knex.PgConnectionConfig
  return knex({ ...config, client: MayflyClient, connection, connectionPool: undefined })
}
