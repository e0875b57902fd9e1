import { cpSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { readText } from '@mayfly/script'
import { describe, expect, test } from 'vitest'
import { MAX_FILE_BYTES } from '../../script/src/limits.ts'
import { fingerprintPath, fingerprintSql } from '../src/fingerprint.ts'
import { statementsOf } from '../src/folders/transactions.ts'
import { readPlan } from '../src/load-plan.ts'
import { failure, fileOf, fixture, folderOf } from './support/helpers.ts'

const empty = (...names: string[]): Record<string, string> => Object.fromEntries(names.map((name) => [name, '']))
const textOf = (content: string | Buffer): string => [...readText(fileOf('a.sql', content))].join('')

describe('files as saved', () => {
  // Long enough that characters and line ends straddle chunks.
  const clean = "select 'é🐟';\n".repeat(20_000)
  const windows = clean.replaceAll('\n', '\r\n')

  test.each([
    ['a byte-order mark', Buffer.from(`\ufeff${clean}`)],
    ['CRLF and Ctrl-Z', Buffer.from(`${windows}\x1a`)],
    ['CR', Buffer.from(clean.replaceAll('\n', '\r'))],
    ['UTF-16LE', Buffer.from(`\ufeff${windows}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(clean, 'utf16le').swap16()],
  ])('%s reads as the clean file', (_form, bytes) => {
    expect(textOf(bytes) === clean).toBe(true)
  })

  test('a CR inside a file with LF line ends is data', () => {
    expect(textOf("--\nselect '\r\n'")).toBe("--\nselect '\r\n'")
  })

  test("a dump's declared encoding is used", () => {
    expect(textOf(Buffer.from("SET client_encoding = 'WIN1252';\n\x80\xe9", 'latin1'))).toMatch(/€é$/)
  })
})

describe('order', () => {
  test.each([
    [
      ['1.sql', '1_b.sql', '1.1_a.sql', '02_a.sql', '10_a.sql', 'views.sql'],
      ['.hidden.sql', 'README.md'],
    ],
    [['1_a_up.sql', '2_scale_down.sql'], ['1_a_down.sql']],
    [['1.do.a.sql', '2.do.b.sql'], ['1.undo.a.sql']],
    [['2_a/up.sql', '10_b/up.sql'], ['2_a/down.sql']],
    [['1_a.sql', '2_b.up.sql'], ['2_b.down.sql']],
    [
      ['B2__base.sql', 'V3__c.sql', 'R__a.sql', 'R__a_b.sql'],
      ['V1__a.sql', 'V2__b.sql', 'B1__old.sql'],
    ],
    [['20200101000000_a/up.sql', '2020-02-01-000000_b/up.sql', '20200301000000_c/up.sql'], []],
    [
      ['1_a.up.sql', '2_b.up.pgsql', '10_c.up.psql'],
      ['1_a.up.sql.bak', '2_b.down.pgsql'],
    ],
    [['1_a.sql'], ['archive/V1__a.sql', 'index.ts']],
  ])('applies %j and not %j', (applied, others) => {
    const { migrations } = readPlan(folderOf(empty(...applied, ...others)))
    expect(migrations.map(({ name }) => name)).toEqual(applied)
  })

  test.each([
    ['-- Up Migration', ['3_c.sql', '20240101000000000_a.sql', '1750000000000_b.sql']],
    ['-- +migrate Up', ['1_B.sql', '1_a10.sql', '1_a2.sql', '02.sql', '10.sql', '_x.sql', 'v10.sql', 'v2.sql']],
  ])('files with %s go in the order %j', (marker, names) => {
    const { migrations } = readPlan(folderOf(Object.fromEntries(names.map((name) => [name, marker]))))
    expect(migrations.map(({ name }) => name)).toEqual(names)
  })

  test.each([
    ['-- Up Migration: users\nup;\n-- Down Migration: users\ndown;', 'up;'],
    ['--- up migrations for users\nup;\n-- DOWN MIGRATION (users)\ndown;\n-- up migration is above\nmore;', 'up;'],
    ['one;\n-- down migration is by hand\ntwo;', 'one;two;'],
  ])('of %j, %j runs', (text, expected) => {
    const [{ up }] = readPlan(folderOf({ '1_a.sql': text })).migrations
    expect([...statementsOf(up.scripts)].map(({ source }) => source).join('')).toBe(expected)
  })

  test('folders with snapshots are Drizzle, not Prisma', () => {
    expect(readPlan(folderOf(empty('1_a/migration.sql', '1_a/snapshot.json'))).tool).toBe('drizzle')
  })

  test('a link back to the folder is not followed', () => {
    const folder = folderOf(empty('V1__a.sql'))
    symlinkSync(folder, join(folder, 'again'))
    expect(readPlan(folder).migrations).toHaveLength(1)
  })
})

describe('refusals', () => {
  const goose = '-- +goose Up\n'
  const chain = (length: number, times: number): Record<string, string> => ({
    ...Object.fromEntries(Array.from({ length }, (_, n) => [`in/${n}.sql`, `\\ir ${n + 1}.sql\n`.repeat(times)])),
    [`in/${length}.sql`]: '',
    'a.sql': '\\ir in/0.sql',
  })

  test.each<[Record<string, string | Buffer>, string, RegExp]>([
    [{}, 'MAYFLY_NO_MIGRATIONS', /it is empty/],
    [empty('migrations/1_a/migration.sql', 'schema.prisma'), 'MAYFLY_NO_MIGRATIONS', /Did you mean .*migrations\?/],
    [empty('1_a.sql', '2_b.ts'), 'MAYFLY_CODE_MIGRATIONS', /2_b\.ts.*knexMigrations/],
    [empty('1_a/migration.sql', '2_b/migration.ts'), 'MAYFLY_CODE_MIGRATIONS', /mixes SQL.*2_b\/migration\.ts/],
    [empty('1_a.up.sql', '2_b.up.sql.tmpl'), 'MAYFLY_CODE_MIGRATIONS', /templates.*2_b\.up\.sql\.tmpl/],
    [empty('sqitch.plan', 'deploy/a.sql'), 'MAYFLY_NO_MIGRATIONS', /sqitch project.*sqitch deploy/],
    [
      { 'committed/1.sql': '', 'current.sql': '--!include a.sql', 'fixtures/a.sql': '--!include a.sql' },
      'MAYFLY_INCLUDE_CYCLE',
      /a\.sql/,
    ],
    [empty('V1__a.sql', 'V2__B.java'), 'MAYFLY_CODE_MIGRATIONS', /V2__B\.java/],
    [empty('V1__a.sql', 'V1.0__b.sql'), 'MAYFLY_DUPLICATE_VERSION', /V1\.0__b\.sql and V1__a\.sql/],
    [empty('1_a.up.sql', '01_b.up.sql'), 'MAYFLY_DUPLICATE_VERSION', /01_b\.up\.sql and 1_a\.up\.sql/],
    [{ '1_a.sql': goose, '1_b.sql': goose }, 'MAYFLY_DUPLICATE_VERSION', /goose refuses/],
    [{ '1_a.sql': goose, '2_b.sql': 'select 1' }, 'MAYFLY_INVALID_MIGRATION', /goose Up.*2_b\.sql:1:1/],
    [{ '1_a.sql': `${goose}-- +goose ENVSUB ON` }, 'MAYFLY_INVALID_MIGRATION', /commandMigrations/],
    [empty('1_a/migration.sql', '2_b/other.sql'), 'MAYFLY_INVALID_MIGRATION', /2_b has no migration\.sql/],
    [{ 'meta/_journal.json': '<<<<<<<' }, 'MAYFLY_INVALID_MIGRATION', /not valid JSON/],
    [{ 'meta/_journal.json': '{"entries":[{"tag":"a"}]}' }, 'MAYFLY_INVALID_MIGRATION', /a\.sql is missing/],
    [{ 'a.sql': Buffer.from('--\n-- caf\xe9 ', 'latin1') }, 'MAYFLY_FILE_ENCODING', /legacy code page.*a\.sql:2:7/],
    [{ 'a.sql': 'PGDMP' }, 'MAYFLY_FILE_ENCODING', /pg_restore/],
    [{ 'a.sql': '\\ir b.sql', 'b.sql': '\\ir a.sql' }, 'MAYFLY_INCLUDE_CYCLE', /a\.sql -> .*b\.sql -> .*a\.sql/],
    [chain(40, 1), 'MAYFLY_INPUT_TOO_LARGE', /32 levels/],
    [chain(30, 2), 'MAYFLY_INPUT_TOO_LARGE', /10000 files/],
  ])('folder %# is refused', async (files, code, message) => {
    await expect(fingerprintPath(folderOf(files))).rejects.toEqual(failure(code, message))
  })

  test('a missing path', async () => {
    await expect(fingerprintPath('no/such')).rejects.toEqual(failure('MAYFLY_PATH_NOT_FOUND', /no\/such does not/))
  })

  test('a file past the size limit, before reading it', async () => {
    const file = fileOf('huge.sql', '')
    truncateSync(file, MAX_FILE_BYTES + 1)
    await expect(fingerprintPath(file)).rejects.toEqual(failure('MAYFLY_INPUT_TOO_LARGE', /4096 MiB/))
  })
})

describe('fingerprints', () => {
  const digestOf = async (files: Record<string, string>) => (await fingerprintPath(folderOf(files))).digest

  test('follow content and names, not the place', async () => {
    const original = await digestOf({ '1.sql': 'select 1' })
    expect(await digestOf({ '1.sql': 'select 1', 'README.md': 'notes' })).toBe(original)
    expect(await digestOf({ '1.sql': 'select 2' })).not.toBe(original)
    expect(await digestOf({ '2.sql': 'select 1' })).not.toBe(original)
  })

  test.each([
    ['scripts/includes', 'main.sql', 'note.sql', '\\set note other'],
    ['migrations/drizzle', '', 'meta/_journal.json', '{"entries":[{"tag":"0001_log"}]}'],
    ['migrations/flyway', '', 'V10__configured.sql.conf', ''],
    ['migrations/graphile-migrate', '', 'fixtures/step.sql', ''],
    ['seeds/rivers', '', 'river.csv', 'id'],
  ])('of %s/%s cover %s', async (source, entry, edited, content) => {
    const folder = folderOf({})
    cpSync(fixture(source), folder, { recursive: true })
    const before = await fingerprintPath(join(folder, entry))
    writeFileSync(join(folder, edited), content)
    expect(before.files).toContain(join(folder, edited))
    expect((await fingerprintPath(join(folder, entry))).digest).not.toBe(before.digest)
  })

  test('list the folders in which a new migration could appear', async () => {
    const { files } = await fingerprintPath(fixture('migrations/flyway'))
    expect(files).toEqual(expect.arrayContaining([fixture('migrations/flyway'), fixture('migrations/flyway/later')]))
  })

  test('of text cover its includes', async () => {
    const file = fileOf('part.sql', 'select 1')
    expect((await fingerprintSql(`\\i '${file}'`)).files).toEqual([file])
  })
})

test("in Supabase's folder, a comment that says Up migration is only a comment", () => {
  const folder = folderOf({ 'supabase/migrations/1_a.sql': '-- Up migration\nselect 1;\n-- Down migration\n-- none' })
  expect(readPlan(join(folder, 'supabase/migrations')).tool).toBe('supabase')
})
