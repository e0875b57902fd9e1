import { readdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createTestDb } from '../src/create-test-db.ts'
import { commandMigrations } from '../src/steps/command-migrations.ts'
import { column, open } from './support/clients.ts'
import { folderWith } from './support/files.ts'
import { lacks } from './support/provider.ts'

/** Stores its arguments, and the content of input.txt. */
const TOOL = `
  const { Client } = require(${JSON.stringify(createRequire(import.meta.url).resolve('pg'))})
  const client = new Client(process.env.DATABASE_URL)
  const words = [...process.argv.slice(2), require('fs').readFileSync('input.txt', 'utf8')]
  client.connect().then(() => client.query('create table t as select unnest($1::text[])', [words])).then(() => client.end())`

const project = () => folderWith({ 'tool.cjs': TOOL, 'input.txt': 'one' })

test('a list runs without a shell, and again only when a watched file changes', async () => {
  const cwd = project()
  const migrations = () => commandMigrations([process.execPath, 'tool.cjs', '$PGUSER; x'], { cwd, watch: 'input.txt' })
  expect(await column(await open({ migrations: migrations() }), 'table t')).toEqual(['$PGUSER; x', 'one'])
  const before = await migrations().fingerprint()
  writeFileSync(join(cwd, 'other.txt'), '')
  expect(await migrations().fingerprint()).toBe(before)
  writeFileSync(join(cwd, 'input.txt'), 'two')
  expect(await column(await open({ migrations: migrations() }), 'table t')).toEqual(['$PGUSER; x', 'two'])
})

test('a string is a line for the shell', async () => {
  const migrations = commandMigrations('node tool.cjs $PGUSER $EXTRA', { cwd: project(), env: { EXTRA: 'more' } })
  expect(await column(await open({ migrations }), 'table t')).toEqual(['postgres', 'more', 'one'])
})

test('a tool that never connects gets a warning each time, and neither its layer nor the seed is kept', async () => {
  const cwd = folderWith({
    'tool.cjs': `if (require('fs').readFileSync('.env', 'utf8') === 'POSTGRES_HOST=test') { ${TOOL} }`,
    'input.txt': 'one',
    '.env': 'POSTGRES_HOST=elsewhere',
    'seed.sql': 'create table seeded ()',
  })
  const cache = folderWith({})
  const cached = () => readdirSync(cache).filter((name) => name.endsWith('.template'))
  vi.stubEnv('MAYFLY_CACHE', '1').stubEnv('MAYFLY_CACHE_DIR', cache)
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  onTestFinished(() => void vi.unstubAllEnvs().restoreAllMocks())
  const warnings = () =>
    warn.mock.calls.filter(([, { code }]) => code === 'MAYFLY_NEVER_CONNECTED').map(([text]) => text)
  const options = {
    // Its connection does not count as the tool's.
    schema: 'create table first ()',
    migrations: commandMigrations([process.execPath, 'tool.cjs'], { cwd, watch: 'input.txt' }),
    seed: join(cwd, 'seed.sql'),
  }
  const tables = async () =>
    column(await open(options), "select tablename from pg_tables where schemaname = 'public' order by 1")

  expect([await tables(), await tables()]).toEqual(Array(2).fill(['first', 'seeded']))
  expect(warnings()).toEqual(Array(2).fill(expect.stringMatching(/tool.cjs" .*never connected.*another database/)))
  // A private server's `initdb` is kept as well.
  const below = cached().length

  writeFileSync(join(cwd, '.env'), 'POSTGRES_HOST=test')
  expect(await tables()).toEqual(['first', 'seeded', 't'])
  expect(warnings()).toHaveLength(2)
  expect(cached()).toHaveLength(lacks.diskCache ? 0 : below + 2)
})

test.each([
  [[process.execPath, '-e', 'console.error("no such" + " table"); process.exit(3)'], {}, /status 3:\nno such table/],
  [['no-such-tool'], {}, /"no-such-tool" could not start.*Install it/],
  [[process.execPath, '-e', 'setInterval(() => {}, 1000)'], { timeoutMs: 100 }, /over 100 ms.*raise timeoutMs/],
  [['true'], { watch: 'missing/*.sql' }, /missing\/\*\.sql does not exist/],
])('%j with %j fails clearly', async (command, options, message) => {
  await expect(createTestDb({ migrations: commandMigrations(command, options) })).rejects.toThrow(message)
})

test('bad arguments are refused by name', () => {
  expect(() => commandMigrations([])).toThrow('needs a command line')
  expect(() => commandMigrations('x', { wacth: [] })).toThrow('"wacth" is unknown')
})
