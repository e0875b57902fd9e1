/** When a reset on an existing server keeps the database and its backends, and when it takes a copy. */
import { describe, expect, test } from 'vitest'
import { column, connect, open, outcome, value } from '../../packages/core/test/support/clients.ts'
import { until, useNative } from './support.ts'

const SCHEMA = `
  create table kind (id serial primary key, name text);
  insert into kind (name) values ('seeded');
  create table "thing ""é""" (id serial primary key, kind int references kind);
  create view thing as table "thing ""é""";
  create table part (thing int references "thing ""é""");
  create unlogged table note (n int);
  grant all on all tables in schema public to public;
  grant all on all sequences in schema public to public`
const INSERT = 'insert into thing (kind) values (1) returning id'
const STATE = `select concat_ws(' ', (select string_agg(name, ',') from kind), (select last_value from kind_id_seq),
  (select count(*) from thing), (select count(*) from note), to_regclass('late'), current_setting('work_mem'))`
const FRESH = 'seeded 1 0 0 4MB'
const DATABASE = 'select oid from pg_database where datname = current_database()'
const PID = 'select pg_backend_pid()'
/** Autovacuum may come at any moment, and a checkpoint could remove the log that a reset is about to read. */
const STEADY = ['autovacuum=off', 'wal_keep_size=64MB']

/** Resets, and tells how. */
async function reset(db): Promise<'in place' | 'copy'> {
  const before = await value(db, DATABASE)
  await db.reset()
  return (await value(db, DATABASE)) === before ? 'in place' : 'copy'
}

describe('for a superuser', () => {
  const server = useNative(() => ({ settings: STEADY }))
  const openThere = (schema = SCHEMA) => open({ server: server.url(), schema })
  const altering = (change: string) => `do $$ begin execute format('${change}', current_database()); end $$`

  test.for([
    ['a read', 'table kind', 'in place'],
    ['a row that refers to a seeded one', INSERT, 'in place'],
    ['a value that a sequence had logged ahead', "select nextval('kind_id_seq')", 'in place'],
    ['a row of an unlogged table', 'insert into note values (1)', 'in place'],
    ['a change to a seeded table', "update kind set name = 'changed'", 'copy'],
    ['one that is rolled back', 'begin; delete from kind; rollback', 'copy'],
    ['DDL', 'create table late ()', 'copy'],
    ['statistics', 'analyze part', 'copy'],
    ["the database's settings", altering("alter database %I set work_mem = ''9MB''"), 'copy'],
    ["the database's own row", altering('alter database %I connection limit 50'), 'copy'],
    ['more log than a copy would cost', "select pg_logical_emit_message(true, '', repeat('x', 3000000))", 'copy'],
  ])('%s', async ([, sql, how]) => {
    const db = await openThere()
    for (let round = 0; round < 2; round++) {
      await db.query(sql)
      expect(await reset(db)).toBe(how)
      expect(await value(db, STATE)).toBe(FRESH)
    }
  })

  test.for([
    ['rows in an unlogged table', ['insert into note values (1)'], 'update note set n = 2'],
    ['an index that has had entries', ['insert into thing default values', 'delete from thing', 'vacuum'], INSERT],
    [
      'dead rows that a read clears away',
      ['insert into kind (name) select generate_series(1, 500)', 'delete from kind where id % 2 = 0'],
      'select count(*) from kind',
    ],
    [
      'a login trigger',
      [
        "create function greet() returns event_trigger language plpgsql as 'begin end'",
        'create event trigger greet on login execute function greet()',
      ],
      'select',
    ],
  ])('a template with %s is copied', async ([, preparation, sql]) => {
    const db = await openThere()
    for (const each of preparation) await db.query(each)
    const copy = await open({ server: server.url(), from: await db.snapshot() })
    await copy.query(sql)
    expect(await reset(copy)).toBe('copy')
  })

  test('clients keep their backends, each with its role and its encoding', async () => {
    await server.sql("create role clerk login; alter role clerk set work_mem = '7MB'")
    const db = await openThere()
    const clerk = await connect(db, { user: 'clerk', options: '-c client_encoding=LATIN1 -c search_path=public' })
    const who = `select pg_backend_pid(), session_user, current_user, current_setting('is_superuser'),
      current_setting('work_mem'), current_setting('client_encoding')`
    const before = await column(clerk, who)
    expect(before.slice(1, -1)).toEqual(['clerk', 'clerk', 'off', '7MB'])
    for (let round = 0; round < 3; round++) {
      expect(await value(clerk, INSERT)).toBe(1)
      await db.reset()
      expect(await column(clerk, who)).toEqual(before)
      expect(await outcome(clerk.query('select lastval()'))).toBe('55000')
      expect(await outcome(clerk.query('table pg_authid'))).toBe('42501')
    }
    await server.sql("alter role clerk set work_mem = '8MB'")
    await db.reset()
    expect(await value(clerk, 'show work_mem')).toBe('8MB')
  })

  test('it works without a connected client, and leaves no backend and no copy ahead', async () => {
    const db = await openThere(`${SCHEMA}; -- A template of its own.`)
    const ready = async () => (await server.databases()).filter((name) => name.startsWith('mayfly_ready'))
    const readyBefore = await ready()
    const oids = new Set()
    for (let round = 0; round < 3; round++) {
      const client = await connect(db)
      expect(await value(client, INSERT)).toBe(1)
      oids.add(await value(client, DATABASE))
      await client.end()
      await db.reset()
      expect(await server.sql(`select pid from pg_stat_activity where datname = '${db.name}'`)).toEqual([])
    }
    expect(oids.size).toBe(1)
    expect(readyBefore).toEqual(expect.arrayContaining(await ready()))
  })

  test("another database's old snapshot is no obstacle, and its counts stay", async () => {
    const [db, outsider] = [await openThere(), await connect(server.url())]
    await outsider.query('create table counted as select 1; select pg_stat_force_next_flush()')
    await outsider.query('begin isolation level repeatable read; select pg_current_xact_id()')
    await db.query(`${INSERT}; ${INSERT}`)
    expect(await reset(db)).toBe('in place')
    expect(await value(db, 'insert into "thing ""é""" default values returning ctid')).toBe('(0,1)')
    expect(await server.sql("select n_tup_ins::int from pg_stat_user_tables where relname = 'counted'")).toEqual([1])
    await outsider.query('rollback')
  })

  test('a write that bypasses Mayfly is undone, and so is one that is still open', async () => {
    const db = await openThere()
    await db.query('select')
    await server.sql(INSERT, db.name)
    await db.reset()
    expect(await value(db, STATE)).toBe(FRESH)
    const outsider = await connect(server.url({ pathname: db.name }))
    await outsider.query('begin')
    expect(await reset(db)).toBe('copy')
    expect(await outcome(outsider.query(`${INSERT}; commit`))).not.toBe('ok')
  })

  test('a connection to a database that the test created does not last', async () => {
    const db = await openThere()
    // The other strategy would fill the log.
    await db.query('create database second strategy file_copy')
    await (await connect(db, { database: 'second' })).query('select')
    expect(await reset(db)).toBe('in place')
    await db.query('drop database second')
  })

  test('after a crash, which may have cut the log short, it is a copy', async () => {
    const db = await openThere()
    await db.query('checkpoint')
    const before = await value(db, DATABASE)
    await outcome((await connect(db)).query("copy (select) to program 'kill -KILL $PPID'"))
    await until(async () => (await outcome(server.sql('select pg_sleep(0.2)'))) === 'ok')
    await db.reset()
    expect(await value(await connect(db), DATABASE)).not.toBe(before)
  })

  test('any other user gets a copy', async () => {
    await server.sql("create role modest login createdb password 'modest'")
    const db = await open({ server: server.url({ username: 'modest', password: 'modest' }), schema: SCHEMA })
    await db.query(INSERT)
    expect(await reset(db)).toBe('copy')
    expect(await value(db, STATE)).toBe(FRESH)
  })
})

describe('on a server with eight connections', () => {
  const server = useNative(() => ({ settings: [...STEADY, 'max_connections=8', 'superuser_reserved_connections=0'] }))

  test('backends that have lasted through a reset make room for others', async () => {
    const db = await open({ server: server.url(), schema: SCHEMA })
    const fill = async (target) => {
      const clients = []
      for (let count = 0; count < 7; count++) clients.push(await connect(target))
      return clients
    }
    const first = await fill(db)
    await db.reset()
    const second = await fill(await open({ server: server.url(), schema: SCHEMA }))
    for (const client of [...first, ...second]) expect(await value(client, PID)).toBeGreaterThan(0)
  })
})
