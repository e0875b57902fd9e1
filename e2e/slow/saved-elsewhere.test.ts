/** Saved files that claim to come from another build. */
import { expect, onTestFinished, test, vi } from 'vitest'
import { column, connect, open, outcome, value } from '../../packages/core/test/support/clients.ts'
import { fileWith, fixture, pack, unpack } from '../../packages/provider-embedded/test/support/saved.ts'

function warnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  return () => spy.mock.calls.map(([message, { code }]) => `${code} ${message}`)
}

test('under another sort order, the indexes on text are rebuilt, and the configuration cannot reach the engine', async () => {
  const warned = warnings()
  // Its indexes are sorted by bytes, and it then claims dictionary order.
  const words = "create table word (w text primary key, n int unique); insert into word values ('B', 1), ('a', 2)"
  const db = await open({ locale: 'C' })
  await db.query('create database closed strategy file_copy')
  const closed = await connect(db, { database: 'closed' })
  await closed.query(words)
  await db.query(`${words};
    create function folded(text) returns text immutable return $1;
    create unique index clash on word (folded(w));
    create or replace function folded(text) returns text immutable return 'same';
    update pg_database set datcollate = 'en_US.utf8', datctype = 'en_US.utf8', datallowconn = datname not in ('closed', 'template0')`)
  const path = fileWith('')
  await db.save(path)

  const { manifest, entries } = unpack(path)
  entries.find((entry) => entry.path === 'data/postgresql.auto.conf').content = `work_mem = '6MB'
io_method = 'worker'\nIO_METHOD = 'worker'\n  max_worker_processes 4\ninclude = '/dev/urandom'\ninclude '/dev/urandom'\n`
  const claims = { sortOrder: { ...manifest.sortOrder, icu: '1' }, settings: { data_directory: '/' }, later: true }
  const opened = await open({ from: fileWith(pack({ manifest, entries, claims })) })

  const byIndex = 'set enable_seqscan = off; set enable_sort = off; select array(select w from word order by w)'
  expect(await value(opened, byIndex)).toEqual(['a', 'B'])
  expect(await value(opened, "select relfilenode = oid from pg_class where relname = 'word_n_key'")).toBe(true)
  expect(await column(opened, 'select indexrelid::regclass from pg_index where not indisvalid')).toEqual(['clash'])
  expect(warned()).toEqual([expect.stringMatching(/^MAYFLY_REINDEX .*public\.clash could not be rebuilt/)])
  expect(await outcome(connect(opened, { database: 'closed' }))).toBe('55000')
  await opened.query('alter database closed allow_connections true')
  expect(await value(await connect(opened, { database: 'closed' }), byIndex)).toEqual(['a', 'B'])

  const settings = "select current_setting(unnest('{work_mem,io_method,max_worker_processes,data_directory}'::text[]))"
  expect(await column(opened, settings)).toEqual(['6MB', 'sync', '0', '/pglite/data'])
})

test('a setting or an extension that this build lacks costs a warning, and not the data', async () => {
  const warned = warnings()
  const original = unpack(fixture(19))
  const entries = original.entries.filter(({ path }) => !path.startsWith('extensions/'))
  const db = await open({ from: fileWith(pack({ ...original, entries, claims: { settings: { retired: 'on' } } })) })
  expect(await value(db, 'select shop.total()')).toBe('3.75')
  expect(warned()).toEqual([
    expect.stringMatching(/^MAYFLY_STORED_EXTENSION .*pg_cron/),
    expect.stringMatching(/^MAYFLY_STORED_SETTINGS .*"retired"/),
  ])
})

test('a file that needs PostGIS names its package, and one without its database says so', async () => {
  const db = await open()
  await db.query("create extension citext; update pg_extension set extname = 'postgis' where extname = 'citext'")
  const from = fileWith('')
  await db.save(from)
  await expect(open({ from })).rejects.toThrow(/npm install --save-dev mayflydb-postgis/)
  await expect(
    open({ from: fileWith(pack({ ...unpack(from), claims: { database: 'absent' } })) }),
  ).rejects.toMatchObject({
    code: 'MAYFLY_STORED_UNUSABLE',
    message: expect.stringMatching(/"absent" does not exist/),
  })
})
