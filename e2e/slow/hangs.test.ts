/** Whatever a test leaves running, the next tests run and the runner exits. */
import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const SCHEMA = "schema: 'create table t (id int)'"
const ENDLESS = "select strpos(repeat('a', 3000000), repeat('a', 1000000) || 'b' || repeat('a', 1000000))"

const THROUGH_THE_URL = `
  const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL })
  const count = async () => (await pool.query('insert into t values (1); table t'))[1].rowCount
  test('before', async () => expect(await count()).toBe(1), 60000)
  test('times out', () => pool.query("insert into t values (1); ${ENDLESS}"), 1000)
  for (let n = 0; n < 12; n++) test('after ' + n, async () => expect(await count()).toBe(1), 60000)`
const IN_ITS_OWN_DATABASE = `
  const count = () => withTestDb({ ${SCHEMA} }, async (db) => (await db.query('insert into t values (1); table t'))[1].rowCount)
  test('before', async () => expect(await count()).toBe(1), 60000)
  test('times out', () => withTestDb((db) => db.query("${ENDLESS}")), 1000)
  for (let n = 0; n < 12; n++) test('after ' + n, async () => expect(await count()).toBe(1), 60000)`

const RUNNERS = {
  Vitest: {
    args: ['vitest/vitest.mjs', 'run', '--hookTimeout=60000'],
    file: 'a.test.mjs',
    bare: { 'vitest.config.mjs': 'export default {}' },
    head: "import pg from 'pg'; import { expect, test } from 'vitest'; import { withTestDb } from 'mayflydb'",
    config: (options) => ({
      'vitest.config.mjs': `import { mayfly } from 'mayflydb/vitest/plugin'; export default { plugins: [mayfly({ ${options} })] }`,
    }),
  },
  Jest: {
    args: ['jest/bin/jest.js', '--runInBand'],
    file: 'a.test.js',
    head: "const pg = require('pg'); const { withTestDb } = require('mayflydb')",
    config: (options) => ({
      'jest.config.js': `module.exports = require('mayflydb/jest-config').withMayfly({ ${options} })`,
    }),
  },
}

async function runSuite(name, options, tests, { files = {}, env = {} } = {}) {
  const { args, file, head, config, bare } = RUNNERS[name]
  const cwd = createProject(undefined, { ...(options ? config(options) : bare), [file]: head + tests, ...files })
  const [program, ...flags] = args
  const { status, stdout, stderr } = await run(process.execPath, [join(ROOT, 'node_modules', program), ...flags], {
    cwd,
    env: { NO_COLOR: '1', ...env },
  })
  return { status, output: stdout + stderr }
}

test.each([
  ['Vitest', 'its plugin', SCHEMA, THROUGH_THE_URL],
  ['Vitest', 'a native server', `${SCHEMA}, postgres: 15`, THROUGH_THE_URL],
  ['Vitest', 'withTestDb', undefined, IN_ITS_OWN_DATABASE],
  ['Jest', 'withMayfly', SCHEMA, THROUGH_THE_URL],
  ['Jest', 'withTestDb', undefined, IN_ITS_OWN_DATABASE],
])('under %s with %s, a statement that cannot be interrupted costs one test', async (name, _, options, tests) => {
  const { status, output } = await runSuite(name, options, tests)
  expect(output).toMatch(/Tests:? +1 failed\W+13 passed/)
  expect(output).not.toMatch(/Unhandled|prevents Vite/)
  expect(status, output).toBe(1)
})

test("MAYFLY_KEEP starts a new keeper when a silent program has the last one's port", async () => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1')
  onTestFinished(() => void silent.close())
  await once(silent, 'listening')
  const card = JSON.stringify({ port: silent.address().port, token: 'gone', pid: process.pid })
  const { status, output } = await runSuite('Vitest', SCHEMA, "\ntest('fails', () => expect(1).toBe(2))", {
    files: { 'cache/keeper-19.json': card },
    env: { MAYFLY_KEEP: '1', MAYFLY_CACHE: '', MAYFLY_CACHE_DIR: 'cache' },
  })
  const keeper = Number(/(?<=kill )\d+/.exec(output)?.[0])
  expect(keeper, output).toBeGreaterThan(0)
  expect(keeper).not.toBe(process.pid)
  process.kill(keeper)
  expect(status).toBe(1)
})
