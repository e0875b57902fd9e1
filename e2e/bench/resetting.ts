import { createTestDb } from 'mayflydb'
import pg from 'pg'
import { NATIVE_VERSION } from './measure.ts'

export interface Resetting extends AsyncDisposable {
  client: pg.Client
  /** Runs the test, and then resets. */
  run(): Promise<void>
}

/** A database on the native version, with one connection that stays open through its resets, as an application's does. */
export async function resetting(schema: string, test: (client: pg.Client) => Promise<unknown>): Promise<Resetting> {
  const db = await createTestDb({ postgres: NATIVE_VERSION, schema })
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
