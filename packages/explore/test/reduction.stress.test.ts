/** On small random programs, the reduced search must find exactly the outcomes that trying every order finds. */
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { column, open } from '../../core/test/support/clients.ts'
import { transaction } from './support.ts'

const PROGRAMS = 8 * Number(process.env.STRESS_RUNS ?? 1)
const SEED = Number(process.env.STRESS_SEED ?? 1)
const schema = `
  create table a (n int); create table b (n int); create table c (n int unique);
  insert into a values (1); insert into b values (1);
  create sequence s;
  create view v as select sum(n) as n from b;
  create function bump() returns trigger language plpgsql as $$ begin update b set n = n + 7; return null; end $$;
  create trigger bump after insert on c for each row execute function bump()`

/** Each gets the sum of what its task has read so far. */
const STATEMENTS = [
  () => ['select n from a'],
  () => ['select n from v'],
  () => ['select count(*) as n from c'],
  () => ['select n from a for update'],
  (seen) => ['update a set n = $1', [seen + 2]],
  (seen) => ['update b set n = n * 2 + $1', [seen]],
  () => ['insert into c values (1)'],
  () => ["select nextval('s') as n"],
  () => ['select pg_try_advisory_xact_lock(1)::int as n'],
]
const BEGINS = [undefined, undefined, 'begin', 'begin isolation level repeatable read']

const task = (maxLength) =>
  fc.record({
    begin: fc.constantFrom(...BEGINS),
    steps: fc.array(fc.nat(STATEMENTS.length - 1), { minLength: 1, maxLength }),
  })
const autocommit = fc.record({ steps: fc.array(fc.nat(STATEMENTS.length - 1), { minLength: 1, maxLength: 2 }) })
const program = fc.oneof(fc.tuple(task(2), task(2)), fc.tuple(autocommit, autocommit, autocommit))

test('the reduction loses no outcome', { timeout: PROGRAMS * 30_000 }, async () => {
  const db = await open({ schema })
  const runs = { reduced: 0, all: 0 }
  const perform = async (client, steps) => {
    const read = []
    for (const step of steps) {
      const { rows } = await client.query(...STATEMENTS[step](read.reduce((sum, n) => sum + n, 0)))
      read.push(Number(rows[0]?.n ?? 0))
    }
    return read
  }
  const outcomesOf = async (tasks, reduce) => {
    const outcomes = new Set()
    const note = async (results) => {
      const state = await column(db, 'select n from a union all select n from b union all select count(*) from c')
      outcomes.add(JSON.stringify([state, results.map(({ value, reason }) => value ?? reason.code)]))
    }
    const work = tasks.map(
      ({ begin, steps }) =>
        () =>
          begin ? transaction(db.pool, (client) => perform(client, steps), begin) : perform(db, steps),
    )
    const result = await db.exploreRaces(work, note, { reduce })
    expect(result.complete).toBe(true)
    runs[reduce ? 'reduced' : 'all'] += result.runs
    return [...outcomes].sort()
  }
  await fc.assert(
    fc.asyncProperty(program, async (tasks) => {
      expect(await outcomesOf(tasks, true)).toEqual(await outcomesOf(tasks, false))
    }),
    { seed: SEED, numRuns: PROGRAMS, endOnFailure: true },
  )
  expect(runs.reduced).toBeLessThan(runs.all)
})
