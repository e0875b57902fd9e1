import { join } from 'node:path'
import { withTestDb } from '@mayfly/runners'
import Cursor from 'pg-cursor'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { connect, open, outcome } from '../../core/test/support/clients.ts'
import { folderWith } from '../../core/test/support/files.ts'
import { HISTORY_LIMITS, History } from '../src/instruments/history.ts'
import { Statement } from '../src/statement.ts'

const schema = 'create table t (n int unique deferrable initially deferred, bytes bytea)'

describe.each(['config', 'url'])('through %s', (way) => {
  test('it holds simple, extended and named statements', async () => {
    const db = await open({ schema })
    const client = await connect(db[way])
    const named = (n) => ({
      name: 'add',
      text: 'insert into t values ($1, $2)',
      values: [n, n === 1 ? Buffer.of(255) : null],
    })
    for (const query of ['begin', named(1), named(2), "select 'é'; table t", 'commit']) await client.query(query)
    const entry = (sql, params, rowCount) => ({
      sql,
      params,
      rowCount,
      connection: client.processID,
      durationMs: expect.any(Number),
    })
    expect(db.history).toEqual([
      entry('begin', [], null),
      entry(named(1).text, ['1', Buffer.of(255)], 1),
      entry(named(2).text, ['2', null], 1),
      entry("select 'é'; table t", [], 2),
      entry('commit', [], null),
    ])
  })

  test.each([
    ['in a simple query', ['select 1 / 0'], '22012'],
    ['at Parse', ['selec $1', [1]], '42601'],
    ['at Bind', ['select $1::int', ['x']], '22P02'],
    ['at Execute', ['select 1 / (n - $1) from generate_series(1, 3) n', [2]], '22012'],
    ['at the commit that Sync brings', ['insert into t values ($1), ($1)', [1]], '23505'],
  ])('an error %s belongs to its statement', async (_, [sql, params], code) => {
    const db = await open({ schema })
    const client = await connect(db[way])
    expect(await outcome(client.query(sql, params))).toBe(code)
    await client.query('select 1')
    expect(db.history).toMatchObject([
      { sql, params: (params ?? []).map(String), rowCount: null, error: { code } },
      { rowCount: 1 },
    ])
  })
})

test('a cursor read in pieces is one statement', async () => {
  const db = await open()
  const cursor = (await connect(db)).query(new Cursor('select generate_series(1, $1::int)', [25]))
  while ((await cursor.read(10)).length > 0);
  expect(db.history).toMatchObject([{ params: ['25'], rowCount: 25 }])
})

test("it leaves out set-up and Mayfly's own statements, is read-only, and is emptied by a reset", async () => {
  const db = await open({ schema, seed: (db) => db.query('insert into t values (1)') })
  await db.load(join(folderWith({ 'more.sql': 'insert into t values (2)' }), 'more.sql'))
  await db.query("set work_mem = '5MB'")
  await db.snapshot()
  expect(db.history.map(({ sql }) => sql)).toEqual(["set work_mem = '5MB'"])
  expect(() => db.history.pop()).toThrow(TypeError)
  await db.reset()
  await db.query('select 1')
  expect(db.history.map(({ sql }) => sql)).toEqual(['select 1'])
})

test('it is bounded in count and in size', () => {
  const history = new History()
  for (let n = 1; n <= 2.5 * HISTORY_LIMITS.statements; n++) history.add(new Statement(String(n), 1))
  expect(history.last()).toHaveLength(HISTORY_LIMITS.statements)
  expect(history.last(2).map(({ sql }) => sql)).toEqual(['24999', '25000'])
  for (let count = 0; count < 3; count++) history.add(new Statement('x'.repeat(HISTORY_LIMITS.bytes / 2), 1))
  expect(history.last()).toHaveLength(2)
})

test('withTestDb prints the last statements of a function that throws', async () => {
  const print = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => print.mockRestore())
  await withTestDb((db) => db.query('select 1'))
  await outcome(withTestDb({ name: 'failing' }, (db) => db.query('select 1 /\n  $1', [0])))
  expect(print.mock.calls).toEqual([
    [
      expect.stringMatching(
        /^Last 1 of 1 statements on failing:\n {2}\[\d+\] select 1 \/ \$1 \[ '0' \] -> 22012 division by zero$/,
      ),
    ],
  ])
})
