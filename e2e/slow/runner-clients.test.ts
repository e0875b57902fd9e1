/** What a test's own connections meet under each runner. */
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const OWN_POOLS = 60

const RUNNERS = {
  vitest: {
    command: [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'],
    prelude:
      "import { fileDb } from 'mayflydb/vitest'\nimport pg from 'pg'\nimport { afterEach, beforeEach, test } from 'vitest'",
  },
  jest: {
    command: [join(ROOT, 'node_modules/jest/bin/jest.js')],
    prelude: "const { fileDb } = require('mayflydb/jest')\nconst pg = require('pg')",
  },
}

async function runTests(runner, tests) {
  const { command, prelude } = RUNNERS[runner]
  const cwd = createProject(`runners/${runner}`, { 'clients.test.js': `${prelude}\n${tests}` })
  const env = { NO_COLOR: '1', FORCE_COLOR: '0' }
  const { status, stdout, stderr } = await run(process.execPath, [...command, 'clients.test'], { cwd, env })
  return { status, output: stdout + stderr }
}

test('under the Vitest plugin, each test may make and end a pool of its own', async () => {
  const { status, output } = await runTests(
    'vitest',
    `for (let n = 0; n < ${OWN_POOLS}; n++) {
      test('pool ' + n, async () => {
        const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL })
        await pool.query('select count(*) from note')
        await pool.end()
      })
    }`,
  )
  expect(output).toContain(`${OWN_POOLS} passed`)
  expect(status, output).toBe(0)
})

test.for(Object.keys(RUNNERS))('under %s, the report on a timeout shows what is still running', async (runner) => {
  // The hook sees to it that each statement has arrived, however short the test's time is.
  const { status, output } = await runTests(
    runner,
    `let dropped
    let stuck
    beforeEach(async () => {
      const db = fileDb()
      const connect = async () => {
        const client = new pg.Client(db.config).on('error', () => {})
        await client.connect()
        return client
      }
      const [holder, sleeper, waiter, held] = await Promise.all([connect(), connect(), connect(), connect()])
      dropped = await connect()
      await holder.query('begin; lock note')
      const breakpoint = db.breakpoint('paused')
      stuck = Promise.allSettled([
        sleeper.query('select pg_sleep(1000)'),
        waiter.query('update note set body = $1', ['blocked']),
        held.query("select 'paused'"),
        dropped.query('select pg_sleep(2000)'),
      ])
      const sleepers = "select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'"
      while ((await db.query(sleepers)).rowCount < 2);
      await Promise.all([db.waitForLock(), breakpoint.reached])
    })
    afterEach(() => dropped.end())
    test('times out', () => stuck, 50)`,
  )
  expect(output).toMatch(/timed out|Exceeded timeout/)
  expect(output).toContain('select pg_sleep(1000) -> still running\n')
  expect(output).toContain("update note set body = $1 [ 'blocked' ] -> still running\n")
  expect(output).toContain("select 'paused' -> still running, held by a breakpoint or a delay\n")
  expect(output).toContain('select pg_sleep(2000) -> still running')
  expect(status, output).toBe(1)
})
