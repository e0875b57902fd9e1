import { createTestDb } from '@mayfly/core'
import { CompiledQuery, Kysely, sql } from 'kysely'
import { expect, test } from 'vitest'
import { MayflyDialect } from '../src/index.ts'

test('passes on hooks and pool settings, but not an address', async () => {
  await using db = await createTestDb()
  await using other = await createTestDb()
  const dialect = new MayflyDialect(db, {
    pool: { max: 1, connectionString: other.url },
    onCreateConnection: async (connection) => void (await connection.executeQuery(CompiledQuery.raw('set app.id = 7'))),
  })
  const kysely = new Kysely({ dialect })
  const query = sql`select current_database() as name, current_setting('app.id') as id, pg_backend_pid() as pid`
  const [first, second] = await Promise.all([query.execute(kysely), query.execute(kysely)])
  expect(first.rows).toMatchObject([{ name: db.name, id: '7' }])
  expect(second.rows).toEqual(first.rows)
  await kysely.destroy()
})

test('one dialect serves several instances', async () => {
  const dialect = new MayflyDialect('mayfly://several')
  const [first, second] = [new Kysely({ dialect }), new Kysely({ dialect })]
  await sql`create table note as select 1 as id`.execute(first)
  await sql`select 1`.execute(second)
  await first.destroy()
  expect((await sql`table note`.execute(second)).rows).toEqual([{ id: 1 }])
  await second.destroy()
})

test.each([undefined, {}, 'postgres://app:secret@127.0.0.1/app'])('refuses %o without repeating it', (source) => {
  expect(() => new MayflyDialect(source as never)).toThrow(
    expect.objectContaining({ code: 'MAYFLY_INVALID_CONNECTION', message: expect.not.stringContaining('secret') }),
  )
})
