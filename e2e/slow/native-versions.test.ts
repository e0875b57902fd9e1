/** What `postgres: 14` to `16` give, on the built package. Resets are in native-resets.test.ts, and processes in native-lifetime.test.ts. */

import { describe, expect, test } from 'vitest'
import { column, failureOf, open, roles, valueAs } from '../support/native-databases.ts'
import { run } from '../support/programs.ts'

describe.each([14, 15, 16])('postgres: %i', (postgres) => {
  test('is that version, on loopback, for all databases and threads', async () => {
    const FACTS = "select current_setting('server_version_num')::int / 10000, current_setting('listen_addresses')"
    const first = await open({ postgres, schema: 'create table t (n int)' })
    await first.query('insert into t values (1)')
    const second = await open({ postgres, thread: 'worker', from: await first.snapshot() })
    expect(await column(first, FACTS)).toEqual([postgres, '127.0.0.1'])
    expect(await column(second, FACTS)).toEqual(await column(first, FACTS))
    await first.reset()
    expect([await column(first, 'table t'), await column(second, 'table t')]).toEqual([[], [1]])
  })

  test('sorts English, unless it is asked for C', async ({ skip }) => {
    const ORDER = "select unnest(array['b', 'A', 'é', 'a', 'Z']) order by 1"
    const [english, bytes] = [await open({ postgres }), await open({ postgres, locale: 'C' })]
    expect(await column(bytes, ORDER)).toEqual(['A', 'Z', 'a', 'b', 'é'])
    const [collation] = await column(
      english,
      'select datcollate::text from pg_database where datname = current_database()',
    )
    skip(postgres === 14 && collation === 'C', 'this machine has no locales')
    expect(await column(english, ORDER)).toEqual(['a', 'A', 'b', 'é', 'Z'])
  })

  test("a reset puts back the template's roles, their members and their settings", async () => {
    const db = await open({
      postgres,
      schema: `create role app login; create role extra; alter role app set work_mem = '5MB';
        create table t (n int); grant select on t to app`,
    })
    for (let round = 0; round < 2; round++) {
      expect(await roles(db)).toEqual(['app', 'extra'])
      expect(await valueAs(db, 'app', "select current_setting('work_mem') || count(*) from t")).toBe('5MB0')
      expect(await column(db, "select pg_has_role('app', 'pg_monitor', 'member')")).toEqual([false])
      await db.query(`create role reader; drop role extra; grant pg_monitor to app;
        alter role app nologin; alter role app set work_mem = '6MB'; alter role postgres password 'other'`)
      await db.reset()
    }
  })

  test('check says what it says on the engine', async () => {
    const check = (...flags) =>
      run(process.execPath, ['dist/cli.mjs', 'check', 'fixtures/check/down', '--down', ...flags])
    const [native, embedded] = await Promise.all([check('--postgres', String(postgres), '--locale', 'C'), check()])
    expect(native).toEqual(embedded)
    expect(native.stdout).toContain('Applied')
  })
})

describe('on a private server', () => {
  const postgres = 15

  test('templates that create the same role can be built and open at once', async () => {
    const schemaOf = (table) => `create role owner login; create table ${table} (); alter table ${table} owner to owner`
    const tables = ['one', 'two']
    const dbs = await Promise.all(tables.map((table) => open({ postgres, schema: schemaOf(table) })))
    for (const [index, db] of dbs.entries())
      expect(await valueAs(db, 'owner', `select count(*)::int from ${tables[index]}`)).toBe(0)
  })

  test('server-wide settings hold for the database that has them, and for no other', async () => {
    const SHOW = "select current_setting('wal_level'), current_setting('work_mem')"
    const settings = { wal_level: 'logical', work_mem: '7MB', shared_preload_libraries: 'pg_stat_statements' }
    const db = await open({ postgres, settings, schema: 'create extension pg_stat_statements' })
    expect(await column(db, SHOW)).toEqual(['logical', '7MB'])
    expect(await column(db, 'select count(*) > 0 from pg_stat_statements')).toEqual([true])
    expect(await column(await open({ postgres }), SHOW)).toEqual(['replica', '4MB'])
  })

  test('a stand-in is there for the database that has it, and for no other', async () => {
    await open({ postgres, standIns: ['timescaledb'], schema: 'create extension timescaledb' })
    const other = await open({ postgres })
    await expect(other.query('create extension timescaledb')).rejects.toThrow(/not available/)
  })

  test('the Supabase preset loads', async () => {
    const db = await open({ postgres, preset: 'supabase' })
    expect(await roles(db)).toContain('authenticated')
    expect(await column(db, 'select auth.uid()')).toEqual([null])
  })

  test('what cannot work names the option that is the cause', async () => {
    const db = await open({ postgres, schema: 'create table t ()' })
    const errors = [
      await failureOf((async () => db.clock.freeze())()),
      await failureOf(open({ postgres, maxSize: 10_000_000 })),
      await failureOf(open({ postgres, settings: { external_pid_file: 'other.pid' } })),
    ]
    for (const { code, message } of errors) {
      expect([code, message]).toEqual(['MAYFLY_SERVER_UNSUPPORTED', expect.stringContaining('"postgres: 15"')])
      expect(message).not.toMatch(/"server|existing server/)
    }
    for (const settings of [{ wal_level: 'some' }, { work_mem: 'some' }])
      expect(await failureOf(open({ postgres, settings }))).toMatchObject({
        code: 'MAYFLY_INVALID_OPTION',
        message: expect.stringContaining('"some"'),
      })
  })
})
