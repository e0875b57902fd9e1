import { closeIfLeftRunning } from './jest-teardown.ts'
import { openOptionsOf, type TestDbOptions, validateOptions } from './options.ts'
import { templateFor } from './postgres/template.ts'
import { openDatabase } from './registry.ts'
import { TestDb } from './test-db.ts'

/**
 * Opens a fresh database. Close it with `close()` or `await using`.
 *
 * @example
 * const db = await createTestDb({ migrations: './migrations' })
 */
export async function createTestDb(options: TestDbOptions = {}): Promise<TestDb> {
  validateOptions(options)
  const database = await openDatabase(() => templateFor(options), openOptionsOf(options), options.name)
  closeIfLeftRunning(database)
  return TestDb.over(database)
}
