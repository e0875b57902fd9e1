import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { describe, expect, onTestFinished, test } from 'vitest'
import { column, connect, open, outcome, untilBlocked, value } from './support/clients.ts'
import { lacks } from './support/provider.ts'

describe('roles and databases', () => {
  test('row security applies to the role that connects', async () => {
    const db = await open({
      schema: `create role ann login; create table notes (owner name); insert into notes values ('ann'), ('bob');
        grant select on notes to ann; alter table notes enable row level security;
        create policy own on notes using (owner = current_user)`,
    })
    const ann = await connect(db, { user: 'ann' })
    expect(await column(ann, 'select owner from notes')).toEqual(['ann'])
    expect(await outcome(ann.query('delete from notes'))).toBe('42501')
    expect(await outcome(connect(db, { user: 'bob' }))).toBe('28000')
  })

  test('CREATE DATABASE makes one that the same URL reaches, and that no other test sees', async () => {
    const [db, other] = [await open(), await open()]
    await db.query('create database shadow')
    const shadow = await connect(db.url.replace(db.name, 'shadow'))
    expect(await value(shadow, 'create table t (); select current_database()')).toBe('shadow')
    expect(await outcome(connect(other, { database: 'shadow' }))).toBe('3D000')
    await db.query('drop database shadow with (force)')
    expect(await outcome(connect(db, { database: 'shadow' }))).toBe('3D000')
  })

  test.skipIf(lacks.ownServer)(
    'ALTER ROLE and ALTER DATABASE settings reach the next connection, from a template or not',
    async () => {
      const db = await open({ migrations: (db) => db.query(`alter database ${db.name} set work_mem = '9MB'`) })
      expect(await value(db, 'show work_mem')).toBe('9MB')
      await db.query("alter role postgres set work_mem = '11MB'")
      expect(await value(await connect(db), 'show work_mem')).toBe('11MB')
    },
  )

  test.skipIf(lacks.ownServer)(
    'each fork has its own random numbers and start time, and shows nothing of ours',
    async () => {
      const facts =
        'select random(), gen_random_uuid(), backend_start::text, backend_start > $1 as fresh from pg_stat_activity where datid <> 0'
      const rows = []
      for (let count = 0; count < 2; count++)
        rows.push(...(await (await open()).query(facts, [new Date(Date.now() - 1000)])).rows)
      expect(rows.map(({ fresh }) => fresh)).toEqual([true, true])
      for (const key of ['random', 'gen_random_uuid', 'backend_start']) expect(rows[0][key]).not.toBe(rows[1][key])

      const db = await open()
      expect(await column(db, "select name from pg_settings where source = 'session'")).toEqual([])
      expect(await value(db, 'show search_path')).toBe('"$user", public')
    },
  )

  test.skipIf(lacks.engine)('old WAL is dropped as a database is written', async () => {
    const db = await open({ schema: 'create table t (body text); alter table t alter body set storage plain' })
    await db.query("insert into t select repeat('x', 5000) from generate_series(1, 12000)")
    expect(await value(db, "select pg_current_wal_lsn() - '0/0' > 60e6")).toBe(true)
    expect(await value(db, 'select count(*)::int from pg_ls_waldir()')).toBeLessThan(35)
  })
})

describe('extensions', () => {
  test.skipIf(lacks.engine)('every one that is listed can be created', async () => {
    const db = await open()
    const names = await column(db, 'select name from pg_available_extensions')
    expect(names).toEqual(
      expect.arrayContaining(['citext', 'hstore', 'ltree', 'pg_trgm', 'pgcrypto', 'uuid-ossp', 'vector']),
    )
    for (const name of names) await db.query(`create extension if not exists "${name}" cascade`)
    expect(await value(db, 'select count(*)::int from pg_extension')).toBe(names.length)
  })

  test.for([
    ['citext', "select 'É'::citext = 'é'", true],
    ['hstore', "select 'a=>1'::hstore -> 'a'", '1'],
    ['pg_trgm', "select similarity('word', 'word')", 1],
    ['pgcrypto', "select pgp_sym_decrypt(pgp_sym_encrypt('secret', 'key'), 'key')", 'secret'],
    ['unaccent', "select unaccent('Hôtel')", 'Hotel'],
    ['"uuid-ossp"', 'select uuid_generate_v4() <> uuid_generate_v1()', true],
    [
      'vector',
      `create table v (e vector(2)); insert into v select array[g, g] from generate_series(1, 200) g;
       create index on v using hnsw (e vector_l2_ops); set enable_seqscan = off; select e::text from v order by e <-> '[7.1,7]' limit 1`,
      '[7,7]',
    ],
  ])('%s works in a fork of the template that created it', async ([name, sql, expected], { skip }) => {
    skip(lacks.engine && name === 'vector')
    expect(await value(await open({ schema: `create extension ${name}` }), sql)).toBe(expected)
  })

  test.skipIf(lacks.ownServer || lacks.pgStatStatements)('a library can be preloaded', async () => {
    const db = await open({
      settings: { shared_preload_libraries: 'pg_stat_statements' },
      schema: 'create extension pg_stat_statements',
    })
    for (const n of [1, 2, 3]) await db.query(`select ${n} as counted`)
    expect(await value(db, "select calls from pg_stat_statements where query = 'select $1 as counted'")).toBe('3')
  })

  test.skipIf(lacks.engine)('a missing one is named, beside those that there are', async () => {
    await expect((await open()).query('create extension pgrowlocks')).rejects.toMatchObject({
      code: '0A000',
      message: expect.stringMatching(/"pgrowlocks" is not available.*binaries.*citext.*vector/),
    })
  })

  test.skipIf(lacks.engine)('an encoding that cannot be converted is a SQL error, and LATIN1 works', async () => {
    const client = await connect(await open())
    expect(await outcome(client.query("select convert_to('é', 'WIN1252')"))).toBe('0A000')
    expect(await outcome(client.query("select convert_to('€', 'LATIN1')"))).toBe('22P05')
    expect(await value(client, "select convert_to('é', 'LATIN1')")).toEqual(Buffer.of(0xe9))
  })
})

describe('recursion', () => {
  const schema = `
    create function nest(n int) returns int language plpgsql as $$
    begin
      if n = 0 then perform pg_sleep(0.001); return 1 / n; end if;
      return 1 + nest(n - 1);
    exception when division_by_zero then return 0;
    end $$;
    create function forever(n int) returns int language sql as 'select forever(n + 1)';
    create table t (n int);
    create function again() returns trigger language plpgsql as 'begin insert into t values (1); return new; end';
    create trigger again before insert on t for each row execute function again()`

  test.each([100, 400])('%i nested calls with exception blocks succeed', async (depth) => {
    expect(await value(await open({ schema }), 'select nest($1)', [depth])).toBe(depth)
  })

  test.each([
    ['PL/pgSQL', 'select nest(-1)'],
    ['a SQL function', 'select forever(0)'],
    ['a trigger', 'insert into t values (1)'],
    ['an expression', `select 1${' + 1'.repeat(100_000)}`],
    ['JSON', "select repeat('[', 1000000)::jsonb"],
    ['a LIKE pattern', "select repeat('a', 500000) like repeat('%a', 500000)"],
  ])('without end in %s gives 54001, and the connection lives', async (_, sql) => {
    const client = await connect(await open({ schema }))
    expect(await outcome(client.query(sql))).toBe('54001')
    expect(await value(client, 'select nest(3)')).toBe(3)
  })
})

test.skipIf(lacks.engine)("a trap fails that database's connections, waiting ones too, and no other's", async () => {
  // Hands a number to a function that takes it for a pointer.
  const schema = "create table t (); create function trap(oid) returns int language internal as 'textlen'"
  const [db, other] = [await open({ schema }), await open({ schema })]
  const [culprit, waiter, bystander] = [await connect(db), await connect(db), await connect(other)]
  await bystander.query('begin; insert into t default values')
  await culprit.query('begin; lock t')
  const waiting = waiter.query('select from t').catch((error) => error)
  await untilBlocked(db)

  const crash = { code: '57P02', message: expect.stringMatching(/crashed \(memory access out of bounds\).*reset\(\)/) }
  await expect(culprit.query('select trap(4000000000)')).rejects.toMatchObject(crash)
  expect(await waiting).toMatchObject(crash)
  await expect(connect(db)).rejects.toMatchObject(crash)
  expect(await outcome(db.snapshot())).toBe('MAYFLY_CRASHED')
  expect(await value(bystander, 'commit; select count(*)::int from t')).toBe(1)

  await db.reset()
  expect(await value(db, 'select count(*)::int from t')).toBe(0)
})

describe.skipIf(lacks.engine)('the host is out of reach', () => {
  const thisFile = fileURLToPath(import.meta.url)

  test('its files cannot be read or listed', async () => {
    const db = await open({ schema: 'create table t (line text)' })
    expect(existsSync(thisFile)).toBe(true)
    expect(await outcome(db.query('select pg_read_file($1)', [thisFile]))).toBe('58P01')
    expect(await outcome(db.query('select lo_import($1)', [`../../../..${thisFile}`]))).toBe('58P01')
    expect(await outcome(db.query(`copy t from '${thisFile}'`))).toBe('58P01')
    // `install` holds the data of PostGIS, on the version that has it.
    const root = await column(db, "select name from pg_ls_dir('/') name where name <> 'install' order by 1")
    expect(root).toEqual(['pglite', 'tmp'])
  })

  test('no file is written and no program is run', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'mayfly-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    const db = await open()
    expect(await outcome(db.query(`copy (select 1) to '${folder}/out'`))).toBe('58P01')
    await expect(db.query(`copy (select 1) to program 'cat > ${folder}/out'`)).rejects.toThrow(
      'could not execute command',
    )
    expect(readdirSync(folder)).toEqual([])
  })

  test('no connection can be made, even to its own listener', async () => {
    const db = await open()
    await expect(db.query(`create subscription s connection '${db.url}' publication p`)).rejects.toThrow(
      'libpqwalreceiver',
    )
  })
})

test.skipIf(lacks.ownServer)('the setting ssl can be turned on, as set-up scripts do', async () => {
  const db = await open()
  await db.query('alter system set ssl = on')
  await db.query('select pg_reload_conf()')
  await expect.poll(() => value(db, 'show ssl')).toBe('on')
})
