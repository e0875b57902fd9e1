/** PostgreSQL 17, 18 and 19 side by side in one process. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createTestDb } from '@mayfly/core'
import pg from 'pg'
import { afterAll, describe, expect, test } from 'vitest'
import { column, connect, open, outcome, value } from '../../packages/core/test/support/clients.ts'
import { ROOT } from '../support/programs.ts'

const VERSIONS = [17, 18, 19] as const
const NO_REPLICATION = /embedded engine has no replication.*option server/

/** The manual's table of extensions, as rows of cells: the names, and then one for each version. */
const manual = readFileSync(join(ROOT, 'docs/versions.md'), 'utf8')
  .split(/^## /m)
  .filter((section) => section.startsWith('Extensions'))
  .flatMap((section) => section.match(/^\| `.*/gm) ?? [])
  .map((row) => row.split('|').slice(1, -1))

test('each database has the version that it asked for, while all are open', async () => {
  const databases = await Promise.all(VERSIONS.map((postgres) => open({ postgres })))
  const majors = databases.map((db) => value(db, "select current_setting('server_version_num')::int / 10000"))
  expect(await Promise.all(majors)).toEqual(VERSIONS)
  expect(await Promise.all(databases.map((db) => outcome(db.query('select uuidv7()'))))).toEqual(['42883', 'ok', 'ok'])
})

describe.each(VERSIONS)('PostgreSQL %i', async (postgres) => {
  const db = await createTestDb({ postgres })
  afterAll(() => db.close())

  test('has the extensions that the manual lists, and each can be created', async () => {
    const listed = manual
      .filter((cells) => cells[1 + VERSIONS.indexOf(postgres)].trim() !== 'no')
      .flatMap(([names]) => names.match(/[\w-]+/g) ?? [])
    const available = await column(db, 'select name::text from pg_available_extensions')
    expect(available.filter((name) => !name.startsWith('postgis')).sort()).toEqual(listed.sort())
    for (const name of listed) await db.query(`create extension if not exists "${name}" cascade`)
  })

  test.each([
    ['vector', "select '[0,0]'::vector <-> '[3,4]'", 5],
    ['pgtap', "select plan(1); select is(1, 1, 'same')", 'ok 1 - same'],
    ['pgmq', "select pgmq.create('q'); select pgmq.send('q', '[7]'); select message from pgmq.read('q', 1, 1)", [7]],
    ['pg_uuidv7', 'select uuid_extract_version(uuid_generate_v7())', 7],
    ['pg_hashids', 'select id_decode_once(id_encode(1001))', '1001'],
    [
      'pg_ivm',
      `create table t (n int); select pgivm.create_immv('total', 'select sum(n) from t');
       insert into t values (2), (3); select sum from total`,
      '5',
    ],
  ])('%s works', async (name, sql, expected) => {
    await db.query(`create extension if not exists ${name}`)
    expect(await value(db, sql)).toEqual(expected)
  })

  test('a missing extension names its remedy', async () => {
    await expect(db.query('create extension pgrowlocks')).rejects.toThrow(/"pgrowlocks" is not available.*standIns/)
  })

  // The checkout may have PostGIS for 18.
  test.runIf(postgres !== 18)('PostGIS names its version and package', async () => {
    await expect(db.query('create extension postgis')).rejects.toThrow(/postgres: 18.*mayflydb-postgis/)
  })

  test('a client with an encoding that cannot be converted still gets its errors', async () => {
    const client = await connect(db)
    await client.query("set client_encoding = 'EUC_JP'")
    expect(await value(client, "select 'plain'")).toBe('plain')
    expect(await outcome(client.query('select 1 / 0'))).toBe('22012')
    expect(await outcome(client.query('select chr(12354)'))).toBe('0A000')
    expect(await outcome(client.query('select chr(12354)::int'))).toBe('0A000')
  })

  test('replication is refused by name, and other missing libraries are not mistaken for it', async () => {
    const logical = await open({ postgres, settings: { wal_level: 'logical' } })
    await expect(new pg.Client({ ...db.config, replication: 'database' }).connect()).rejects.toThrow(NO_REPLICATION)
    const slot = "select pg_create_logical_replication_slot('slot', 'pgoutput')"
    await expect(logical.query(slot)).rejects.toThrow(NO_REPLICATION)
    await expect(db.query("load 'absent'")).rejects.toThrow('could not access file "absent"')
  })
})
