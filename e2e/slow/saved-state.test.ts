import { readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { column, connect, open, value } from '../../packages/core/test/support/clients.ts'
import { folderWith } from '../../packages/core/test/support/files.ts'

const schema = 'create table t (id serial primary key, name text unique)'

test('a file holds what was committed, and the database carries on', async () => {
  const path = join(folderWith({}), 'new', 'a.mayfly')
  const db = await open({ schema, name: 'postgres', locale: 'C', settings: { max_prepared_transactions: 1 } })
  await db.query("insert into t (name) values ('a'), ('B'); create role reader; create temp table scratch ()")
  await db.query("begin; insert into t (name) values ('prepared'); prepare transaction 'p'")
  const busy = await connect(db)
  await busy.query("begin; insert into t (name) values ('open'); create role unborn")
  await db.save(pathToFileURL(path))
  await busy.query('commit')
  expect(await column(db, 'select name from t order by id')).toEqual(['a', 'B', 'open'])

  const copy = await open({ from: pathToFileURL(path), locale: 'C' })
  expect(await column(copy, 'select name from t order by name')).toEqual(['B', 'a'])
  expect(await column(copy, "select rolname from pg_roles where rolname in ('reader', 'unborn')")).toEqual(['reader'])
  expect(await value(copy, "select count(*) from pg_class where relname = 'scratch'")).toBe('0')
  // Only a file from another build is reindexed.
  expect(await value(copy, "select relfilenode = oid from pg_class where relname = 't_name_key'")).toBe(true)
  await copy.query("commit prepared 'p'")
  expect(await column(copy, 'select name from t order by id')).toEqual(['a', 'B', 'prepared'])
  await copy.reset()
  expect(await value(copy, 'select count(*) from t')).toBe('2')

  const seeded = await open({ from: path, seed: (db) => db.query("insert into t (name) values ('seed')") })
  expect(await value(seeded, "select id from t where name = 'seed'")).toBe(5)

  // Through a link, over the file, and with a setting that was never in force.
  symlinkSync(path, `${path}.link`)
  await db.query("alter system set shared_preload_libraries = 'absent'")
  await db.save(`${path}.link`)
  const warning = new Promise((resolve) => process.once('warning', resolve))
  expect(await column(await open({ from: path }), 'select name from t order by id')).toEqual(['a', 'B', 'open'])
  expect(await warning).toMatchObject({ code: 'MAYFLY_STORED_SETTINGS', message: expect.stringMatching(/absent/) })
  expect(readdirSync(join(path, '..'))).toEqual(['a.mayfly', 'a.mayfly.link'])
})
