import pg from 'pg'
import { onTestFinished } from 'vitest'
import { createTestDb } from '../../src/create-test-db.ts'

/** A database that is closed when the test ends. */
export async function open(options) {
  const db = await createTestDb(options)
  onTestFinished(() => db.close())
  return db
}

/** A client on a database, or on a configuration or URL. */
export async function connect(target, overrides) {
  const config = typeof target === 'string' ? { connectionString: target } : (target.config ?? target)
  const client = new pg.Client({ ...config, ...overrides })
  client.on('error', () => {})
  await client.connect()
  onTestFinished(() => client.end())
  return client
}

/** The first column of the first row of the last statement. */
export async function value(client, text, values) {
  const result = [await client.query({ text, values, rowMode: 'array' })].flat().at(-1)
  return result.rows[0]?.[0]
}

export async function column(client, text) {
  return (await client.query({ text, rowMode: 'array' })).rows.flat()
}

/** The SQLSTATE or code that a promise is rejected with, or 'ok'. */
export const outcome = (promise) =>
  promise.then(
    () => 'ok',
    (error) => error.code ?? error.message,
  )

/** Resolves once another connection shows up in `pg_stat_activity` as the condition says. */
export async function untilActivity(db, condition) {
  while (
    !(await value(
      db,
      `select exists (select from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid() and ${condition})`,
    ))
  ) {
    // Each query gives the other connections a turn.
  }
}

export const untilBlocked = (db) => untilActivity(db, "wait_event_type = 'Lock'")
