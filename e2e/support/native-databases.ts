/** Databases of the built package, for the tests of private servers. */
import { createRequire } from 'node:module'
import pg from 'pg'
import { expect, onTestFinished } from 'vitest'

const { createTestDb } = createRequire(import.meta.url)('../../dist/index.cjs')

export const column = async (db, text) => (await db.query({ text, rowMode: 'array' })).rows.flat()
export const roles = (db) =>
  column(db, "select rolname::text from pg_roles where rolname !~ '^(pg_|postgres$)' order by 1")
export const failureOf = (promise) => promise.then(expect.unreachable, (error) => error)

export async function open(options) {
  const db = await createTestDb(options)
  onTestFinished(() => db.close())
  return db
}

/** It is ended with the test, before its database is closed. */
export async function connect(db, changes = {}) {
  const client = new pg.Client({ ...db.config, ...changes })
  await client.connect()
  onTestFinished(() => client.end())
  return client
}

export async function valueAs(db, user, text, changes = {}) {
  const client = new pg.Client({ ...db.config, user, ...changes })
  await client.connect()
  return (await client.query({ text, rowMode: 'array' }).finally(() => client.end())).rows[0]?.[0]
}
