/** Each real tool must write the history that Mayfly writes, and then find nothing to do in Mayfly's database. */
import { cpSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createTestDb, type TestDb } from '@mayfly/core'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { output, ROOT, temporaryFolder } from '../support/programs.ts'

const QUIET = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error']
const OFFLINE = { DO_NOT_TRACK: '1', SUPABASE_TELEMETRY_DISABLED: '1', SUPABASE_NO_UPDATE_NOTIFIER: '1' }
const TIMES = ['started_at', 'finished_at', 'applied_at', 'run_on', 'date']
const SHAPE = `
  select concat_ws(' ', table_schema, table_name, ordinal_position, column_name, data_type, character_maximum_length,
    is_nullable, column_default) as line
  from information_schema.columns where table_schema not in ('pg_catalog', 'information_schema')
  union all select conname || ' ' || pg_get_constraintdef(oid) from pg_constraint where conrelid >= 16384
  order by 1`

const folder = temporaryFolder()
const sample = (name: string): string => join(folder.path, 'samples', name)
const inNode = (tool: string) => () => [process.execPath, 'migrate.js', tool, sample(tool)]
const bin = (name: string): string => join(folder.path, 'node_modules/.bin', name)

beforeAll(async () => {
  cpSync(join(ROOT, 'e2e/migration-tools'), folder.path, { recursive: true })
  cpSync(join(ROOT, 'fixtures/migrations'), join(folder.path, 'samples'), {
    recursive: true,
    filter: (path) => !path.endsWith('prisma'),
  })
  for (const [name, sql] of [
    ['1_log', 'create table log (step text)'],
    ['2_row', "insert into log values ('é')\r\n"],
  ]) {
    mkdirSync(sample(`prisma/${name}`), { recursive: true })
    writeFileSync(sample(`prisma/${name}/migration.sql`), sql)
  }
  // `npm ci` refuses the lock file, which has dbmate's binaries for only some platforms.
  await output('npm', ['install', ...QUIET], { cwd: folder.path })
})
afterAll(() => folder[Symbol.dispose]())

async function historyOf(db: TestDb, table: string) {
  const shape = (await db.query(SHAPE)).rows.map(({ line }) => line)
  const rows = (await db.query(`table ${table}`)).rows.map((row) => {
    const varying = table === '_prisma_migrations' ? [...TIMES, 'id'] : TIMES
    return Object.entries(row).map(([name, value]) => [name, varying.includes(name) ? value !== null : value])
  })
  return { shape, rows }
}

test.each<[string, string, (url: string) => string[]]>([
  ['prisma', '_prisma_migrations', inNode('prisma')],
  ['drizzle', 'drizzle.__drizzle_migrations', inNode('drizzle')],
  ['drizzle-1', 'drizzle.__drizzle_migrations', inNode('drizzle-1')],
  ['node-pg-migrate', 'pgmigrations', inNode('node-pg-migrate')],
  ['graphile-migrate', 'graphile_migrate.migrations', inNode('graphile-migrate')],
  [
    'dbmate',
    'schema_migrations',
    () => [bin('dbmate'), '--no-dump-schema', '--migrations-dir', sample('dbmate'), 'migrate'],
  ],
  [
    'supabase/migrations',
    'supabase_migrations.schema_migrations',
    (url) => [bin('supabase'), 'migration', 'up', '--yes', '--workdir', sample(''), '--db-url', url],
  ],
])('%s', async (name, table, commandFor) => {
  const migrate = (db: TestDb) => {
    const url = `${db.url}?sslmode=disable`
    const [command, ...args] = commandFor(url)
    return output(command, args, { cwd: folder.path, env: { ...OFFLINE, HOME: folder.path, DATABASE_URL: url } })
  }
  await using ours = await createTestDb({ migrations: sample(name), placeholders: { SECOND_STEP: '1b' } })
  await using theirs = await createTestDb()
  await migrate(theirs)
  const expected = await historyOf(theirs, table)
  expect(expected.rows.length).toBeGreaterThan(1)
  expect(await historyOf(ours, table)).toEqual(expected)

  const { rows: steps } = await ours.query('table log')
  await migrate(ours)
  expect(await historyOf(ours, table)).toEqual(expected)
  expect((await ours.query('table log')).rows).toEqual(steps)
})
