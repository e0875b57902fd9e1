import { describe, expect, test, vi } from 'vitest'
import { applyPlan, loadPath, loadSql } from '../src/load.ts'
import type { LoadNotice, LoadProgress } from '../src/load-options.ts'
import { readPlan } from '../src/load-plan.ts'
import { createDatabase } from './support/database.ts'
import { failure, fixture, folderOf, rowsOf } from './support/helpers.ts'

describe('scripts', () => {
  test("a dump of another database loads into the test's, with its roles", async () => {
    const db = await createDatabase()
    const notices: LoadNotice[] = []
    await loadPath(fixture('scripts/dump.sql'), db, { onNotice: (notice) => notices.push(notice) })

    expect(await rowsOf(db, 'select * from river order by id')).toEqual([
      [1, 'Rhône', "it's; -- not a comment"],
      [2, 'Väner', null],
      [3, 'Spree', 'two\nlines \\.'],
    ])
    const facts = `select has_table_privilege('Hatchery Auditor', 'river', 'select'), shobj_description(oid, 'pg_database'),
      exists (select from pg_database where datname = 'hatchery') from pg_database where datname = current_database()`
    expect(await rowsOf(db, facts)).toEqual([[true, 'Rivers and what lives in them', false]])
    expect(notices.filter(({ kind }) => kind === 'role-created').map(({ location }) => location.line)).toEqual([
      23, 36, 36,
    ])
  })

  test('a missing role does not break a transaction', async () => {
    const db = await createDatabase()
    await loadSql('begin; create table t (); alter table t owner to "a ""b"; commit', db)
    expect(await rowsOf(db, "select tableowner from pg_tables where tablename = 't'")).toEqual([['a "b']])
  })

  test('includes share variables, and report progress and echoes', async () => {
    const db = await createDatabase()
    const progress: LoadProgress[] = []
    const echoes: string[] = []
    const file = fixture('scripts/includes/main.sql')
    await loadPath(file, db, {
      onProgress: (each) => progress.push(each),
      onNotice: (each) => echoes.push(each.message),
    })
    expect(await rowsOf(db, 'table "Field Notes"')).toEqual([["it's a \\ backslash"]])
    expect(echoes).toEqual(['filling Field Notes'])
    expect(progress.at(0)).toMatchObject({ file: fixture('scripts/includes/parts/table.sql'), filesDone: 0 })
    expect(progress.at(-1)).toEqual({ file, line: 6, filesDone: 1, filesTotal: 1, statements: 2 })
  })

  test("what a dump says of its own database by name is said of the test's", async () => {
    const db = await createDatabase()
    const notices: LoadNotice[] = []
    const dump = `create database shop; create database "Audit"; alter role clerk in database shop set work_mem = '5MB';
      alter user all in database shop set search_path = shop; \\connect shop\nreindex database shop`
    await loadSql(dump, db, { onNotice: (notice) => notices.push(notice) })
    const settings = `select setconfig[1] from pg_db_role_setting join pg_database d on d.oid = setdatabase
      where datname = current_database() and setconfig[1] ~ 'work_mem|shop' order by 1`
    expect((await rowsOf(db, settings)).flat()).toEqual(['search_path=shop', 'work_mem=5MB'])
    expect(notices.filter(({ kind }) => kind === 'database-skipped')).toMatchObject([
      { message: expect.stringMatching(/"Audit" was not created.*createTestDb/), location: { column: 23 } },
    ])
  })

  test('a database that is not created is a warning of the process', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    await loadSql('create database audit', await createDatabase(), { label: 'schema' })
    expect(warn).toHaveBeenCalledWith(expect.stringMatching(/"audit".*schema:1:1/), { code: 'MAYFLY_DATABASE_SKIPPED' })
    warn.mockRestore()
  })

  test('a declared encoding does not garble text', async () => {
    const db = await createDatabase()
    await loadSql("set client_encoding = 'LATIN1'; create table t as select length('é')", db)
    expect(await rowsOf(db, 'table t')).toEqual([[1]])
  })

  test('failures say where they are', async () => {
    const db = await createDatabase()
    const copy = 'create temp table t (n int);\ncopy t from stdin;\n'
    const cases: [string, string, RegExp][] = [
      ["select 1;\nselect '🐟é', nope", '42703', /"nope" does not exist \(schema:2:14\)$/],
      ["\\set v 'a long value'\nselect :'v', nope", '42703', /schema:2:14/],
      ['do $$ begin\n  insert into nope values (1);\nend $$', '42P01', /schema:2:15/],
      ['select\u00a01', '42601', /no-break space/],
      ['create table {{ .Schema }}.t ()', '42601', /template.*commandMigrations/],
      [`create table $\{schema}.t ()`, '42601', /placeholder/],
      [
        "begin; create table r (); create function f() returns bigint language sql as 'select count(*) from r';\ncreate materialized view m as select f()",
        '42P01',
        /Since PostgreSQL 17.*"postgres" option.*schema:2/,
      ],
      ['create materialized view m as table nope', '42P01', /does not exist \(schema/],
      ['\n  select 1 / 0', '22012', /schema:2:3/],
      [`${copy}1\nx\n${'2\n'.repeat(200_000)}\\.`, '22P02', /schema:4:1/],
      ['copy nope from stdin;\n1\n\\.', '42P01', /schema:1:1/],
      ['grant select on nope to public', '42P01', /schema:1:1/],
      ['select pg_terminate_backend(pg_backend_pid())', '57P01', /schema:1:1/],
      ['select 1;\nbegin;\ncreate table t ()', 'MAYFLY_OPEN_TRANSACTION', /schema:2:1/],
      ['\\c one\n\\c two', 'MAYFLY_MULTIPLE_DATABASES', /"one" and "two"/],
      ["copy t from program 'true'", 'MAYFLY_UNSUPPORTED_COMMAND', /shell command/],
    ]
    for (const [sql, code, message] of cases) {
      await expect(loadSql(sql, db, { label: 'schema' })).rejects.toEqual(failure(code, message))
    }
  })

  test('a callback that throws stops a COPY', async () => {
    const db = await createDatabase()
    await loadSql('create table t (n int)', db)
    const onProgress = (): never => {
      throw new Error('enough')
    }
    await expect(loadSql('copy t from stdin;\n1\n', db, { onProgress })).rejects.toThrow('enough')
    expect(await rowsOf(db, 'table t')).toEqual([])
  })
})

describe('folders', () => {
  const TRANSACTIONS = "select string_agg(step, ' ' order by id) from log group by xid order by min(id)"

  test.each([
    ['plain', ['1a', '1b', '2', '10']],
    ['prisma', ['1a 1b', '2a', '2b', '3a', '3b 3c']],
    ['drizzle', ['1 2']],
    ['flyway', ['1a 1b', '2', '2.1', '10a', '10b', 'repeatable', 'callback']],
    ['golang-migrate', ['1a 1b', '10a', '10b 10c']],
    ['dbmate', ['1a 1b', '3']],
    ['goose', ['1a 1b', '2a', '2b', '10']],
    ['sql-migrate', ['1a 1b', '2a', '2b']],
    ['node-pg-migrate', ['1 2']],
    ['diesel', ['1a 1b', '2a 2b']],
    ['graphile-migrate', ['1a 1b', '3a 3b']],
    ['supabase', ['1a 1b', '3a 3b']],
  ])('%s runs as the transactions %j', async (tool, expected) => {
    const db = await createDatabase()
    const path = fixture(`migrations/${tool === 'supabase' ? 'supabase/migrations' : tool}`)
    await loadPath(path, db, { placeholders: { SECOND_STEP: '1b' } })
    expect((await rowsOf(db, TRANSACTIONS)).flat()).toEqual(expected)

    const plan = readPlan(path)
    expect(plan.tool).toBe(tool)
    const migrations = plan.migrations.flatMap((each) => (each.down ? [{ ...each, up: each.down }] : []))
    await applyPlan({ ...plan, migrations }, db, { historyTable: false })
    expect(await rowsOf(db, "select to_regclass('log')")).toEqual([[migrations.length === 0 ? 'log' : null]])
  })

  test('one file by itself keeps its down part back', async () => {
    const db = await createDatabase()
    await loadPath(fixture('migrations/goose/1_log.sql'), db)
    expect(await rowsOf(db, TRANSACTIONS)).toEqual([['1a 1b']])
  })

  test('a migration that its tool would fail is rolled back', async () => {
    const db = await createDatabase()
    const table = 'create table t (n int);\n'
    const cases: [Record<string, string>, string, RegExp][] = [
      [{ '1_a.up.sql': `${table}create index concurrently on t (n)` }, '25001', /1_a\.up\.sql:2:1/],
      [{ '1_a.sql': `-- migrate:up\n${table}select nope;\n-- migrate:down` }, '42703', /1_a\.sql:3:8/],
      [{ 'V1__a.sql': `${table}select '$\{owner}'` }, 'MAYFLY_UNFILLED_PLACEHOLDER', /placeholder.*V1__a\.sql:2:9/],
    ]
    for (const [files, code, message] of cases) {
      await expect(loadPath(folderOf(files), db)).rejects.toEqual(failure(code, message))
    }
    expect(await rowsOf(db, "select to_regclass('t')")).toEqual([[null]])
  })
})
