import { closedError } from '@mayfly/base'
import { type HostedDatabase, inProcessConfig } from '@mayfly/host'
import { SUPERUSER } from '@mayfly/wire'
import type pg from 'pg'
import { createTestPool, type TestPool } from './test-pool.ts'

/** How one `TestDb` connects in process, and its pool for each role. */
export class TestClients {
  readonly #database: HostedDatabase
  readonly #pools = new Map<string, TestPool>()

  constructor(database: HostedDatabase) {
    this.#database = database
  }

  configAs(user: string = SUPERUSER): pg.PoolConfig {
    const database = this.#database
    const { name, password, port } = database.opened
    const config = inProcessConfig(name, async () => {
      database.assertOpen()
      return database.doorway
    })
    // A library that drops `stream` still reaches this database, and not some server on port 5432.
    return { ...config, user, password, port: typeof port === 'number' ? port : undefined }
  }

  poolAs(user: string = SUPERUSER): pg.Pool {
    let pool = this.#pools.get(user)
    // An ORM that was given the pool may have ended it.
    if (!pool || (pool.ending && this.#database.isOpen)) pool = createTestPool(this.configAs(user))
    this.#pools.set(user, pool)
    if (!this.#database.isOpen) this.shut()
    return pool
  }

  shut(): void {
    for (const pool of this.#pools.values()) pool.shut(() => closedError(this.#database.name))
  }
}
