/** Saved files through the runners, the command line and ordinary tools. */
import { cpSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { mayfly } from '../../packages/cli/test/support/terminal.ts'
import { fixture } from '../../packages/provider-embedded/test/support/saved.ts'
import { CLI, connectClient, overStreams } from '../support/mcp-client.ts'
import { output, ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const NAME = "../../$(it's) a\\\\b: <größe>? ".concat('long '.repeat(100))
const TESTS = `
  const fail = (name) => async (db) => {
    await db.query('insert into shop.item (name) values ($1)', [name])
    throw new Error('failed')
  }
  test('passes', () => fileDb().query('table shop.item'))
  test("${NAME}", () => fail('file')(fileDb()))
  test('own', () => withTestDb({ from: 'shop.mayfly' }, fail('own')))`
const ADDED = 'select name from shop.item where id > 3'
const SHELL = `"${process.execPath}" "${CLI}" shell`

function project(files) {
  const cwd = createProject(undefined, files)
  cpSync(fixture(19), join(cwd, 'shop.mayfly'))
  return cwd
}

const commandsIn = ({ stdout, stderr }) => (stdout + stderr).match(/(?<=npx mayfly shell ).*/g)

test('under Vitest, each failing test leaves a file, which the printed command opens', async () => {
  const cwd = project({
    'mayfly.config.json': JSON.stringify({ schema: 'create schema shop', postgres: 17 }),
    'vitest.config.js': `
      import { mayfly } from 'mayflydb/vitest/plugin'
      export default { plugins: [mayfly({ from: 'shop.mayfly' })], test: { testTimeout: 60_000 } }`,
    'a.test.js': `
      import { withTestDb } from 'mayflydb'
      import { createTest, fileDb } from 'mayflydb/vitest'
      import { test } from 'vitest'
      ${TESTS}
      createTest({ from: 'shop.mayfly', thread: 'worker' })('fixture', ({ db }) => fail('fixture')(db))`,
  })
  const env = { NO_COLOR: '1', MAYFLY_CACHE: '', MAYFLY_SAVE_FAILED: "it's failed" }
  const outcome = await run(process.execPath, [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'], { cwd, env })
  expect(outcome.stdout).toMatch(/Tests +3 failed \| 1 passed/)
  expect(commandsIn(outcome)).toHaveLength(3)
  expect(readdirSync(join(cwd, "it's failed"))).toHaveLength(3)
  const flags = commandsIn(outcome).find((each) => /\/it-s-a-b-größe-long-[a-z-]+-[0-9a-f]{8}\.mayfly'$/.test(each))
  expect(await output('sh', ['-c', `${SHELL} ${flags} --format csv`], { cwd, input: ADDED })).toBe('name\nfile\n')
})

test('under Jest too, and tar and sha256sum can read the file', async () => {
  const cwd = project({
    'jest.config.js': `
      module.exports = require('mayflydb/jest-config').withMayfly({ from: '<rootDir>/shop.mayfly' }, { testTimeout: 60_000 })`,
    'a.test.js': `
      const { withTestDb } = require('mayflydb')
      const { fileDb } = require('mayflydb/jest')
      ${TESTS}`,
  })
  const env = { FORCE_COLOR: '0', MAYFLY_CACHE: '', MAYFLY_SAVE_FAILED: 'failed' }
  const outcome = await run(process.execPath, [join(ROOT, 'node_modules/jest/bin/jest.js')], { cwd, env })
  expect(outcome.stderr).toMatch(/Tests: +2 failed, 1 passed/)
  expect(commandsIn(outcome)).toEqual(Array(2).fill(expect.stringMatching(/^--from failed\//)))

  const file = join(
    cwd,
    'failed',
    readdirSync(join(cwd, 'failed')).find((name) => !name.startsWith('it-s-a-b-')),
  )
  const { stdout } = await mayfly(['--from', file, '--format', 'csv'], ADDED)
  expect(stdout).toBe('name\nown\n')
  await output('tar', ['-xzf', file], { cwd })
  expect(await output('sha256sum', ['--check', 'SHA256SUMS'], { cwd })).toContain('data/global/pg_control: OK')
})

test('the key "from" starts at its file and takes steps, for run and check too', async () => {
  const cwd = project({
    'mayfly.config.json': JSON.stringify({ from: 'shop.mayfly', migrations: 'cheap.sql' }),
    'cheap.sql': 'update shop.item set price = 1 where price > 0',
    'strict.sql': 'alter table shop.item alter price set not null',
  })
  const config = ['--config', join(cwd, 'mayfly.config.json')]
  expect(await mayfly([...config, '--format', 'csv'], 'select shop.total()')).toMatchObject({ stdout: 'total\n2.00\n' })
  const psql = ['psql', '-XAtc', 'select 1 / (shop.total() = 3.75)::int']
  expect(await mayfly(['run', ...config, '--from', fixture(19), '--', ...psql])).toMatchObject({ status: 0 })
  expect(await mayfly(['check', ...config, join(cwd, 'strict.sql')])).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/contains null values/),
  })
})

test('mcp starts from a file of the project, and from no other', async () => {
  const cwd = project({})
  const { client, rows } = await connectClient(overStreams(cwd, ['--from', 'shop.mayfly']))
  onTestFinished(() => client.close())
  expect(await rows('select shop.total()')).toEqual([['3.75']])
  expect(await run(process.execPath, [CLI, 'mcp', '--from', fixture(19)], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/outside the project/),
  })
})
