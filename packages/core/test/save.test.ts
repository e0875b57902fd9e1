import { readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, test } from 'vitest'
import { fixture } from '../../provider-embedded/test/support/saved.ts'
import { column, connect, open, outcome, value } from './support/clients.ts'
import { folderWith } from './support/files.ts'
import { lacks } from './support/provider.ts'

const schema = 'create table t (id serial primary key, name text unique)'

describe.skipIf(lacks.engine)('on the engine', () => {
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

  test('a save that fails leaves what was there', async () => {
    const folder = folderWith({ 'old.mayfly': 'old' })
    const db = await open()
    await expect(db.save(folder)).rejects.toThrow(/not a regular file/)
    expect(await outcome(db.save(join(folder, 'old.mayfly', 'below')))).toBe('MAYFLY_PATH_UNWRITABLE')
    for (const path of [undefined, '', 7, new URL('http://localhost/a')])
      expect(await outcome(db.save(path))).toBe('MAYFLY_INVALID_ARGUMENT')
    await db.close()
    expect(await outcome(db.save(join(folder, 'old.mayfly')))).toBe('MAYFLY_CLOSED')
    expect(readdirSync(folder)).toEqual(['old.mayfly'])
    expect(readFileSync(join(folder, 'old.mayfly'), 'utf8')).toBe('old')
  })
})

test.runIf(lacks.engine)('on a server, saving and opening are refused, and no transaction suffers', async () => {
  const folder = folderWith({})
  const db = await open({ schema })
  const busy = await connect(db)
  await busy.query('begin; insert into t default values')
  expect(await outcome(db.save(join(folder, 'a.mayfly')))).toBe('MAYFLY_SERVER_UNSUPPORTED')
  expect(await value(busy, 'commit; select count(*) from t')).toBe('1')
  expect(readdirSync(folder)).toEqual([])
  expect(await outcome(open({ from: fixture(19) }))).toMatch(/^MAYFLY_(SERVER_UNSUPPORTED|STORED_WRONG_VERSION)$/)
})
