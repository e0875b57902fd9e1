import { createTestDb, type TestDbOptions } from 'mayflydb'
import pg from 'pg'
import { NATIVE_VERSION } from './measure.ts'

export interface Resetting extends AsyncDisposable {
  client: pg.Client
  /** Runs the test, and then resets. */
  run(): Promise<void>
}

/** A database, by default on the native version, with one connection that stays open through its resets, as an application's does. */
export async function resetting(
  schema: string,
  test: (client: pg.Client) => Promise<unknown>,
  where: TestDbOptions = { postgres: NATIVE_VERSION },
): Promise<Resetting> {
  const db = await createTestDb({ ...where, schema })
  const client = new pg.Client(db.url)
  await client.connect()
  return {
    client,
    async run() {
      await test(client)
      await db.reset()
    },
    async [Symbol.asyncDispose]() {
      await client.end()
      await db.close()
    },
  }
}

/** What a reset is compared with. */
export async function rolledBack(client: pg.Client, test: (client: pg.Client) => Promise<unknown>): Promise<void> {
  await client.query('begin')
  await test(client)
  await client.query('rollback')
}
