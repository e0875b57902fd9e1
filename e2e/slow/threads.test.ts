import { expect, test } from 'vitest'
import { output } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const PRELUDE = `
  import assert from 'node:assert/strict'
  import { execFileSync } from 'node:child_process'
  import { test } from 'node:test'
  import { createTestDb, withTestDb } from 'mayflydb'
  import pg from 'pg'

  const TOOL = "const c = new (require('pg').Client)(process.argv[1]); c.connect().then(() => c.query(process.argv[2])).then(() => c.end())"
  const tool = (db, sql) => execFileSync(process.execPath, ['-e', TOOL, db.url, sql], { stdio: 'pipe' })
  const count = async (db) => (await db.query('select count(*)::int from t')).rows[0].count
`

/** Runs tests under node:test, in a process that has to exit unaided. */
async function passes(tests) {
  const cwd = createProject(undefined, { 'main.test.mjs': PRELUDE + tests })
  expect(await output(process.execPath, ['--test', 'main.test.mjs'], { cwd })).toMatch(/pass [1-9].*fail 0/s)
}

test("with thread: 'worker', everything works, a blocked thread included", () =>
  passes(`
    const options = { thread: 'worker', migrations: (db) => tool(db, 'create table t (n int)') }

    test('a synchronous tool, in a step and in a test', () => withTestDb(options, async (db) => {
      tool(db, 'insert into t values (1)')
      assert.deepEqual(db.history.map(({ sql }) => sql), ['insert into t values (1)'])
      assert.equal(await count(db), 1)
    }))

    test('snapshots pass between threads', () => withTestDb(options, async (db) => {
      await db.query('insert into t values (1)')
      await withTestDb({ from: await db.snapshot(), thread: 'main' }, async (here) => {
        await here.query('insert into t values (2)')
        await db.reset(await here.snapshot())
      })
      assert.equal(await count(db), 2)
      await db.reset()
      assert.equal(await count(db), 0)
    }))

    test('cancel, close and errors', async () => {
      const db = await createTestDb({ thread: 'worker', schema: 'create table t ()' })
      const client = new pg.Client(db.config)
      await client.connect()
      const sleeping = client.query('select pg_sleep(1000)')
      while ((await db.query("select from pg_stat_activity where wait_event = 'PgSleep'")).rowCount === 0);
      new pg.Client(db.config).cancel(client, client._getActiveQuery())
      await assert.rejects(sleeping, { code: '57014' })
      await db.close()
      await assert.rejects(db.query('select 1'), { code: 'MAYFLY_CLOSED' })
      await assert.rejects(createTestDb({ thread: 'worker', schema: 'nonsense' }), { code: '42601' })
      await assert.rejects(createTestDb({ thread: 'worker', settings: { nonsense: 1 } }), { code: 'MAYFLY_INVALID_OPTION' })
    })

    test('a client that leaves before its last answer hears the connection close', () => withTestDb(options, async (db) => {
      for (let round = 0; round < 10; round++) {
        const client = new pg.Client(db.config)
        await client.connect()
        // Dropping it makes the backend slow to exit.
        await client.query('create temp table slow as select generate_series(1, 10000)')
        client.connection.sync()
        await client.end()
      }
      assert.equal(await count(db), 0)
    }))

    test('one left open holds nothing', async () => {
      const client = new pg.Client((await createTestDb(options)).config)
      await client.connect()
      await client.query('select pg_sleep(0.1)')
    })`))

test('without it, a synchronous tool is told which option it needs, and the database lives', () =>
  passes(`
    test('blocked', () => withTestDb({ schema: 'create table t ()' }, async (db) => {
      assert.throws(() => tool(db, 'insert into t default values'), /thread: 'worker'/)
      const client = new pg.Client(db.url)
      await client.connect()
      assert.equal(await count(client).finally(() => client.end()), 0)
    }))`))
