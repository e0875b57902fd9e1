import { closeIfLeftRunning } from './jest-teardown.ts'
import { openOptionsOf, type TestDbOptions, validateOptions } from './options.ts'
import { uniqueName } from './registry.ts'
import { templateFor } from './templates.ts'
import { TestDb } from './test-db.ts'

/**
 * Opens a fresh database. Close it with `close()` or `await using`.
 *
 * @example
 * const db = await createTestDb({ migrations: './migrations' })
 */
export async function createTestDb(options: TestDbOptions = {}): Promise<TestDb> {
  validateOptions(options)
  const db = await TestDb.open(options.name ?? uniqueName(), () => templateFor(options), openOptionsOf(options))
  closeIfLeftRunning(db)
  return db
}
