import { expect, test } from 'vitest'
import { column, connect, open, value } from './support/clients.ts'
import { lacks } from './support/provider.ts'

test.skipIf(lacks.ownServer)("a dropped table's file goes, whichever session dropped it", async () => {
  const db = await open()
  const client = await connect(db)
  await client.query('set allow_in_place_tablespaces = on')
  await client.query("create tablespace space location ''")
  await client.query('create table t (a int) tablespace space; drop table t')
  await client.end()
  await db.query('drop tablespace space')
  expect(await column(db, "select pg_ls_dir('pg_tblspc')")).toEqual([])
})

test('CREATE INDEX counts the rows for the planner', async () => {
  const db = await open()
  await db.query('create table t as select generate_series(1, 10) a; create index on t (a)')
  expect(await value(db, "select reltuples from pg_class where relname = 't'")).toBe(10)
})

test('a tablespace in a missing directory is refused as on a real disk', async () => {
  const db = await open()
  await expect(db.query("create tablespace space location '/no/such'")).rejects.toThrow(
    'directory "/no/such" does not exist',
  )
})

test.skipIf(lacks.ownServer)('a listing holds the two dot entries', async () => {
  expect(await column(await open(), "select pg_ls_dir('pg_tblspc', false, true)")).toEqual(['.', '..'])
})
