import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createTestDb } from '../src/create-test-db.ts'
import { commandMigrations } from '../src/steps/command-migrations.ts'
import { column, open } from './support/clients.ts'
import { folderWith } from './support/files.ts'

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
