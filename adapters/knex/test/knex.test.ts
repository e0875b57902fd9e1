import { createTestDb } from '@mayfly/core'
import knex, { type Knex } from 'knex'
import { expect, test } from 'vitest'
import { createKnex, MayflyClient } from '../src/index.ts'

const invalidConnection = expect.objectContaining({ code: 'MAYFLY_INVALID_CONNECTION' })

test('takes a URL, a connectionString or db.config', async () => {
  await using db = await createTestDb({ name: 'Knex é', schema: 'create role "the clerk" login' })
  const url = `mayfly://the%20clerk@${encodeURIComponent(db.name)}?application_name=a%20b%26c`
  const config = { ...db.config, user: 'the clerk', application_name: 'a b&c' }
  for (const connection of [url, { connectionString: url }, config]) {
    const instance = knex({ client: MayflyClient, connection } as Knex.Config)
    const { rows } = await instance.raw(
      `select current_database() as db, user, current_setting('application_name') app`,
    )
    expect(rows).toEqual([{ db: db.name, user: 'the clerk', app: 'a b&c' }])
    await instance.destroy()
  }
})

test.each([
  { connection: 'postgres://127.0.0.1/app' },
  { connection: 'mayfly://' },
  { connection: 'app' },
  { connection: {} },
  { connection: { host: '127.0.0.1', database: 'app' } },
  { connection: () => ({}) },
  { connectionPool: {} },
])('refuses %o, which does not lead to Mayfly', (config) => {
  expect(() => knex({ client: MayflyClient, ...config } as Knex.Config)).toThrow(invalidConnection)
})

test('opens no connection from empty settings', async () => {
  await expect(knex({ client: MayflyClient }).client.acquireRawConnection()).rejects.toEqual(invalidConnection)
})

test("createKnex keeps the application's settings and replaces its address", async () => {
  await using db = await createTestDb({ schema: 'create schema app; create table app.note as select 1 as id' })
  const instance = createKnex(db, { client: 'pg', connection: {}, searchPath: ['app'] })
  expect(await instance('note')).toEqual([{ id: 1 }])
  await instance.destroy()
})

test('createKnex says when the database was not awaited', async () => {
  const pending = createTestDb()
  expect(() => createKnex(pending as never)).toThrow('await createTestDb()')
  await (await pending).close()
})

test("runs knex's migrations", async () => {
  const instance = createKnex('mayfly://migrated')
  const migrationSource = {
    getMigrations: async () => ['note'],
    getMigrationName: (name: string) => name,
    getMigration: async (name: string) => ({
      up: (db: Knex) => db.schema.createTable(name, (table) => table.increments()),
      down: (db: Knex) => db.schema.dropTable(name),
    }),
  }
  expect(await instance.migrate.latest({ migrationSource })).toEqual([1, ['note']])
  expect(await instance.schema.hasTable('note')).toBe(true)
  await instance.migrate.rollback({ migrationSource })
  expect(await instance.schema.hasTable('note')).toBe(false)
  await instance.destroy()
})

test('a copy can end the database, and initialize() starts a new one', async () => {
  const original = knex({ client: MayflyClient, connection: 'mayfly://again' })
  await original.schema.createTable('note', (table) => table.increments())
  const copy = original.withUserParams({})
  await new Promise((resolve) => copy.destroy(resolve))
  copy.initialize()
  expect(await copy.schema.hasTable('note')).toBe(false)
  await copy.destroy()
})

test('a database whose config uses the socket still serves the dialect', async () => {
  const db = await createTestDb({ tls: true })
  for (const orm of [createKnex(db), knex({ client: MayflyClient, connection: db.config })]) {
    expect((await orm.raw('select current_database() as name')).rows).toEqual([{ name: db.name }])
    await orm.destroy()
  }
  await db.close()
})
