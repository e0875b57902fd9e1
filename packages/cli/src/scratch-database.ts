import type { TestDbOptions } from '@mayfly/core'
import { createTestDb } from '@mayfly/core'
import type { ScratchDatabase } from '@mayfly/migrations/check'
import pg from 'pg'

/** A test database in the shape that the check asks for. `timeoutMs` limits each statement; 0 does not. */
export async function createScratchDatabase(timeoutMs: number, options: TestDbOptions): Promise<ScratchDatabase> {
  const db = await createTestDb(options)
  return {
    async connect() {
      const client = new pg.Client({ ...db.config, options: `-c statement_timeout=${timeoutMs}` })
      await client.connect()
      return client
    },
    fork: async () => createScratchDatabase(timeoutMs, { from: await db.snapshot() }),
    close: () => db.close(),
  }
}
