import { MayflyError } from '@mayfly/migrations'
import { type TestDbOptions, validateOptions } from './options.ts'
import { uniqueName } from './registry.ts'
import { reportFailure } from './runners/failure-report.ts'
import { originFor } from './templates/templates.ts'
import { TestDb } from './test-db.ts'

/**
 * Opens a fresh database. Close it with `close()` or `await using`.
 *
 * @example
 * const db = await createTestDb({ migrations: './migrations' })
 */
export async function createTestDb(options: TestDbOptions = {}): Promise<TestDb> {
  validateOptions(options)
  return TestDb.open(options.name ?? uniqueName(), () => originFor(options), { maxSize: options.maxSize })
}

/**
 * Runs `use` with a fresh database, and discards that whether `use` returns or throws.
 * If it throws, the database's last statements are printed.
 *
 * @example
 * test('stores a user', () =>
 *   withTestDb({ migrations: './migrations' }, async (db) => {
 *     await db.query('insert into users (name) values ($1)', ['Ada'])
 *   }))
 */
export function withTestDb<T>(use: (db: TestDb) => T | Promise<T>): Promise<T>
export function withTestDb<T>(options: TestDbOptions | undefined, use: (db: TestDb) => T | Promise<T>): Promise<T>
export async function withTestDb<T>(...args: unknown[]): Promise<T> {
  const [options, use] = args.length < 2 ? [undefined, args[0]] : args
  if (typeof use !== 'function') {
    throw new MayflyError(
      'MAYFLY_INVALID_ARGUMENT',
      'withTestDb() needs a function: withTestDb([options,] async (db) => …).',
    )
  }
  const db = await createTestDb(options as TestDbOptions | undefined)
  try {
    return await use(db)
  } catch (error) {
    await reportFailure(db)
    throw error
  } finally {
    await db.close()
  }
}
