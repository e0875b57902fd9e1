import { createTestDb, type Snapshot } from '@mayfly/core'
import type { ScratchDatabase } from '@mayfly/migrations/check'
import pg from 'pg'

/** A test database in the shape that the check asks for. `timeoutMs` limits each statement; 0 does not. */
export async function createScratchDatabase(timeoutMs: number, from?: Snapshot): Promise<ScratchDatabase> {
  const db = await createTestDb({ from })
  return {
    async connect() {
      const client = new pg.Client({ ...db.config, options: `-c statement_timeout=${timeoutMs}` })
      await client.connect()
      return client
    },
    fork: async () => createScratchDatabase(timeoutMs, await db.snapshot()),
    close: () => db.close(),
  }
}
