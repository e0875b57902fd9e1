/** On 14 to 16, each database is a whole server, and a reset puts all of it back. */
import { chmodSync } from 'node:fs'
import pg from 'pg'
import { describe, expect, test, vi } from 'vitest'
import { column, connect, failureOf, open, valueAs } from '../support/native-databases.ts'
import { temporaryFolder } from '../support/programs.ts'

const schema = `create role app login; create table t (id serial primary key, owner text); insert into t (owner) values ('ann');
  alter table t enable row level security; grant all on t, t_id_seq to app`
const openOn = (postgres, more = {}) => open({ postgres, locale: 'C', schema, ...more })
const value = async (db, text) => (await column(db, text))[0]
const pid = (db) => value(db, 'select pg_backend_pid()')
const add = (db) => value(db, 'insert into t default values returning id')
const ids = (db) => column(db, 'select id from t')

describe.each([14, 15, 16])('on %i', (postgres) => {
  test('a test may use any database and create others, which no other test sees and a reset removes', async () => {
    const [db, other] = [await openOn(postgres), await openOn(postgres)]
    const DATABASES = 'select datname::text from pg_database where datname <> current_database() order by 1'
    for (let round = 0; round < 2; round++) {
      for (const sql of ['create database second', 'create table note ()'])
        await valueAs(db, 'postgres', sql, { database: 'postgres' })
      expect(await valueAs(db, 'postgres', 'select current_database()', { database: 'second' })).toBe('second')
      expect(await column(other, DATABASES)).toEqual(['postgres', 'template0', 'template1'])
      await db.reset()
      expect(await failureOf(connect(db, { database: 'second' }))).toMatchObject({ code: '3D000' })
    }
  })

  test('what a test does to roles and to the system reaches no other database, and no later test', async () => {
    const [db, other] = [await openOn(postgres), await openOn(postgres)]
    const changes = [
      'alter role app bypassrls',
      "comment on role app is 'changed'",
      "alter system set work_mem = '9MB'",
      ...(postgres >= 15 ? ['grant set on parameter log_statement to app'] : []),
    ]
    const FACTS = `select (select count(*) from t) || current_setting('work_mem')
      || coalesce(shobj_description('app'::regrole, 'pg_authid'), '')
      ${postgres >= 15 ? "|| case when has_parameter_privilege('log_statement', 'set') then 'set' else '' end" : ''}`
    for (const change of changes) {
      await db.query(change)
      await db.query('select pg_reload_conf()')
      await vi.waitFor(async () => expect(await valueAs(db, 'app', FACTS)).not.toBe('04MB'))
      expect(await valueAs(other, 'app', FACTS)).toBe('04MB')
      await db.reset()
      expect(await valueAs(db, 'app', FACTS)).toBe('04MB')
    }
  })

  test('a logical slot has a commit at once, and a reset removes the slot', async () => {
    const db = await openOn(postgres, { settings: { wal_level: 'logical' } })
    for (let round = 0; round < 2; round++) {
      await db.query("select pg_create_logical_replication_slot('changes', 'test_decoding')")
      await add(db)
      const changes = await column(db, "select data from pg_logical_slot_get_changes('changes', null, null)")
      expect(changes).toContain('table public.t: INSERT: id[integer]:2 owner[text]:null')
      await db.reset()
    }
  })

  test('backends last through a reset of rows, and forget what a new one would not know', async () => {
    const db = await openOn(postgres)
    const [admin, app] = [await connect(db), await connect(db, { user: 'app' })]
    const pids = [await pid(admin), await pid(app)]
    for (let round = 0; round < 3; round++) {
      expect(await add(admin)).toBe(2)
      expect(await value(app, 'select pg_try_advisory_lock(1)')).toBe(true)
      await admin.query('delete from t where id = 1')
      await db.reset()
      expect([await pid(admin), await pid(app)]).toEqual(pids)
      expect(await column(admin, 'select ctid::text, id from t')).toEqual(['(0,1)', 1])
      expect(await column(app, 'select current_user::text, session_user::text')).toEqual(['app', 'app'])
      expect(await failureOf(admin.query("select currval('t_id_seq')"))).toMatchObject({ code: '55000' })
      expect(await value(admin, "select count(*)::int from pg_locks where locktype = 'advisory'")).toBe(0)
    }
  })
})

describe('a reset', () => {
  const postgres = 15

  test('leaves no custom setting behind that a transaction set', async () => {
    const db = await openOn(postgres)
    const client = await connect(db)
    for (const sql of ["set local app.tenant = '7'", "select set_config('app.tenant', '7', true)"]) {
      await client.query(`begin; ${sql}; commit`)
      await db.reset()
      expect(await value(client, "select current_setting('app.tenant', true)")).toBe(null)
    }
  })

  test('leaves alone a table whose rows were only locked', async () => {
    const db = await openOn(postgres, { seed: (db) => db.query('create table child (parent int references t)') })
    const FILES = "select pg_relation_filenode('t'), pg_relation_filenode('child')"
    const [parent, child] = await column(db, FILES)
    await db.query('insert into child values (1)')
    await db.reset()
    expect(await column(db, FILES)).toEqual([parent, expect.not.toBeOneOf([child])])
    expect(await value(db, 'delete from t returning id')).toBe(1)
  })

  test("clears the counts of a table's use", async () => {
    const db = await openOn(postgres)
    await add(db)
    await db.reset()
    expect(await column(db, 'select n_tup_ins::int, seq_scan::int from pg_stat_user_tables')).toEqual([0, 0])
  })

  test('keeps its backend and its files few through a thousand rounds', async () => {
    const db = await openOn(postgres)
    const client = await connect(db)
    const first = await pid(client)
    const FILES =
      "select count(*)::int from pg_ls_dir('base/' || (select oid from pg_database where datname = current_database()))"
    for (let round = 0; round < 1000; round++) {
      expect(await add(client)).toBe(2)
      await db.reset()
    }
    expect(await pid(client)).toBe(first)
    expect(await value(client, FILES)).toBeLessThan(2500)
  })

  test('undoes a write by a connection that the server made to itself', async () => {
    const db = await openOn(postgres, { seed: (db) => db.query('create extension dblink') })
    const client = await connect(db)
    await client.query("select dblink_connect('dbname=' || current_database())")
    await client.query("select dblink_exec('begin; insert into t default values')")
    await db.reset()
    expect(await failureOf(client.query("select dblink_exec('commit')"))).toMatchObject({ code: '08003' })
    expect([await ids(client), await add(client)]).toEqual([[1], 2])
  })

  test('frees the folder of a tablespace, whose tables a snapshot holds', async () => {
    using folder = temporaryFolder()
    chmodSync(folder.path, 0o777)
    const location = `${folder.path}/space`
    const db = await openOn(postgres)
    await db.query(`copy (select) to program ${pg.escapeLiteral(`mkdir ${location}`)}`)
    const snapshots = []
    for (let round = 0; round < 2; round++) {
      await db.query(`create tablespace space location ${pg.escapeLiteral(location)}`)
      await db.query('alter table t set tablespace space')
      await add(db)
      snapshots.push(await db.snapshot())
      await db.reset()
    }
    const copy = await open({ from: snapshots[0] })
    await add(copy)
    await copy.reset()
    expect([await ids(copy), await ids(db)]).toEqual([[1, 2], [1]])
  })

  test('starts a server again that has been killed', async () => {
    const db = await openOn(postgres)
    const postmaster = Number.parseInt(await value(db, "select pg_read_file('postmaster.pid')"), 10)
    await add(db)
    process.kill(postmaster, 'SIGKILL')
    await vi.waitFor(async () => expect((await failureOf(connect(db))).message).toMatch(/has stopped/))
    await db.reset()
    expect(await valueAs(db, 'postgres', 'select count(*)::int from t')).toBe(1)
  })

  test('brings back a database that the test dropped', async () => {
    const db = await openOn(postgres)
    const drop = `drop database ${pg.escapeIdentifier(db.name)}`
    await valueAs(db, 'postgres', drop, { database: 'postgres' })
    await db.reset()
    expect(await ids(db)).toEqual([1])
  })
})

describe('a snapshot', () => {
  const postgres = 16

  test('holds no row of a transaction that commits later, even for its own database', async () => {
    const db = await openOn(postgres)
    const writer = await connect(db)
    await writer.query('begin; insert into t default values')
    const snapshot = await db.snapshot()
    await writer.query('commit')
    await db.reset(snapshot)
    expect(await ids(db)).toEqual([1])
  })

  test("holds no session's temporary table", async () => {
    const db = await openOn(postgres)
    const client = await connect(db)
    await client.query('create temp table scratch as select 1')
    const copy = await open({ from: await db.snapshot() })
    expect(await column(client, 'table scratch')).toEqual([1])
    expect(await value(copy, "select count(*)::int from pg_class where relpersistence = 't'")).toBe(0)
  })

  test('is whole though a client keeps writing', async () => {
    const db = await openOn(postgres, { seed: (db) => db.query('create table twin (id int primary key)') })
    const writer = await connect(db)
    const writing = writer.query(`do $$ begin for n in 2..1e9 loop
      insert into t values (n); insert into twin values (n); commit; end loop; end $$`)
    writing.catch(() => {})
    await vi.waitUntil(async () => (await value(db, 'select count(*)::int from twin')) > 100)
    const copy = await open({ from: await db.snapshot() })
    await db.reset()
    const [rows, twins] = await column(copy, 'select max(id) - 1, (select count(*)::int from twin) from t')
    expect(rows).toBe(twins)
    expect(rows).toBeGreaterThan(100)
  })
})

test('more databases than there are servers each keep their own rows, roles and sessions', async () => {
  const numbers = Array.from({ length: 30 }, (_, n) => n)
  const clients = []
  for (const n of numbers) {
    const client = await connect(await openOn(15))
    await client.query(`create role own connection limit ${n}; insert into t values (${n + 2}); set app.n = ${n}`)
    clients.push(client)
  }
  const OWN =
    "select max(id) - 2, current_setting('app.n')::int, (select rolconnlimit from pg_roles where rolname = 'own') from t"
  const folders = new Set()
  for (const n of numbers) {
    expect(await column(clients[n], OWN)).toEqual([n, n, n])
    folders.add(await value(clients[n], 'show data_directory'))
  }
  expect(folders.size).toBeLessThanOrEqual(24)
})
