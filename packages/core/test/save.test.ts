import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { fixture } from '../../provider-embedded/test/support/saved.ts'
import { connect, open, outcome, value } from './support/clients.ts'
import { folderWith } from './support/files.ts'
import { lacks } from './support/provider.ts'

const schema = 'create table t (id serial primary key, name text unique)'

describe.skipIf(lacks.engine)('on the engine', () => {
  test('what is saved opens, under a name of its own', async () => {
    const from = join(folderWith({}), 'a.mayfly')
    const db = await open({ schema })
    await db.query("insert into t (name) values ('a')")
    await db.save(from)
    expect(await value(await open({ from, name: 'copy' }), 'select name || current_database() from t')).toBe('acopy')
  })

  test('reading a large table that was saved unread changes none of its pages', async () => {
    const from = join(folderWith({}), 'a.mayfly')
    const db = await open({ schema: 'create extension pg_buffercache' })
    await db.query("create table wide as select repeat('x', 1000) from generate_series(1, 1500)")
    await db.save(from)
    const copy = await open({ from })
    expect(await value(copy, 'select count(*)::int from wide')).toBe(1500)
    const pages =
      "select array_agg(distinct isdirty) from pg_buffercache where relfilenode = pg_relation_filenode('wide')"
    expect(await value(copy, pages)).toEqual([false])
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
