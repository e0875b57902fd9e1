// For both ends of the ranges of knex and Kysely.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Kysely } from 'kysely'
import { withTestDb } from 'mayflydb'
import { createKnex, knexMigrations } from 'mayflydb/knex'
import { kyselyMigrations, MayflyDialect } from 'mayflydb/kysely'

async function check(add, stream) {
  await add([{ body: 'kept' }])
  await assert.rejects(add([{ body: 'lost' }, { body: 'kept' }]), { code: '23505' })
  const rows = []
  for await (const row of stream()) rows.push(row)
  assert.deepEqual(rows, [{ body: 'kept' }])
}

test('knex migrates, rolls back and streams', () =>
  withTestDb({ migrations: knexMigrations('./knex') }, (db) => {
    const knex = createKnex(db)
    const add = (rows) =>
      knex.transaction(async (tx) => {
        for (const row of rows) await tx('note').insert(row)
      })
    return check(add, () => knex('note').stream())
  }))

test('Kysely migrates, rolls back and streams', () =>
  withTestDb({ migrations: kyselyMigrations('./kysely') }, (db) => {
    const kysely = new Kysely({ dialect: new MayflyDialect(db) })
    const add = (rows) =>
      kysely.transaction().execute(async (tx) => {
        for (const row of rows) await tx.insertInto('note').values(row).execute()
      })
    return check(add, () => kysely.selectFrom('note').selectAll().stream())
  }))
