import { expect, test } from 'vitest'
import { output, run } from '../support/programs.ts'

const OPEN = `import { createTestDb } from 'mayflydb'; const db = await createTestDb();`
const PG = `import pg from 'mayflydb/pg';`
const KNEX = `import { createKnex } from 'mayflydb/knex';`
const KYSELY = `
  import { Kysely, sql } from 'kysely'; import { MayflyDialect } from 'mayflydb/kysely';
  const kysely = (source) => new Kysely({ dialect: new MayflyDialect(source) });`
/** Timers and sockets are what could keep a finished script waiting. */
const REPORT = `
  await new Promise(setImmediate)
  const holding = process.getActiveResourcesInfo().filter((kind) => /Timeout|TCP|MessagePort/.test(kind))
  process.on('exit', () => console.log(JSON.stringify({ holding, exitCode: String(process.exitCode) })))`

const runScript = (script: string) => run(process.execPath, ['--input-type=module'], { input: script })

test.each([
  ['only imports', `import 'mayflydb'`],
  ['closes its database', `${OPEN} await db.query('select 1'); await db.close()`],
  ['never closes its database', `${OPEN} await db.query('select 1')`],
  ['has read the URL', `${OPEN} new URL(db.url); await db.query('select 1')`],
  ['waits for a sleep', `${OPEN} await db.query('select pg_sleep(0.05)')`],
  ['leaves a transaction open', `${OPEN} await (await db.pool.connect()).query('begin; create table t ()')`],
  ['leaves a server timer set', `${OPEN} await db.query("set idle_session_timeout = '1h'")`],
  ['never ends a client', `${PG} const c = new pg.Client('mayfly://a'); await c.connect(); await c.query('listen x')`],
  ['never ends a pool', `${PG} await new pg.Pool('mayfly://a').query('select 1')`],
  [
    'closes the database under a pool',
    `${OPEN} ${PG} await new pg.Pool('mayfly://' + db.name).query('select 1'); await db.close()`,
  ],
  ['never destroys knex', `${KNEX} await createKnex('mayfly://a').transaction((t) => t.raw('select 1'))`],
  ['closes the database under knex', `${OPEN} ${KNEX} await createKnex(db).raw('select 1'); await db.close()`],
  ['never destroys Kysely', `${KYSELY} await sql.raw('select 1').execute(kysely('mayfly://a'))`],
  [
    'closes the database under Kysely',
    `${OPEN} ${KYSELY} await sql.raw('select 1').execute(kysely(db)); await db.close()`,
  ],
])('a script that %s exits unaided', async (_, script) => {
  expect(await runScript(`${script}\n${REPORT}`)).toEqual({
    status: 0,
    stdout: '{"holding":[],"exitCode":"undefined"}\n',
    stderr: '',
  })
})

test("the script's own exit code survives a backend's exit and close()", async () => {
  const outcome = await runScript(`
    process.exitCode = 7
    ${OPEN}
    await db.query('select pg_terminate_backend(pg_backend_pid())').catch((error) => console.log(error.code))
    await db.close()`)
  expect(outcome).toEqual({ status: 7, stdout: '57P01\n', stderr: '' })
})

test('the example of `npm start` has one winner, in one database', async () => {
  const printed = await output(process.execPath, ['examples/quick-start.js'])
  const [winner, ...others] = printed.match(/\w+(?= has seat)/g) ?? []
  expect(others).toEqual([])
  expect(printed).toMatch(/lost the race: could not serialize/)
  expect(printed).toMatch(new RegExp(`First database: .*'${winner}'.*\nSecond database: .*passenger: null`))
})
