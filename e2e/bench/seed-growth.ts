import assert from 'node:assert/strict'
import type { TestDbOptions } from 'mayflydb'
import { type Comparison, race, series } from './measure.ts'
import { resetting } from './resetting.ts'
import { oneTest, SCHEMA, TABLES } from './workload.js'

const TESTS = 25
const Rows = { once: 1000, tenTimes: 10_000 }
/** The test writes to the first table and reads the second. */
const UNTOUCHED = Array.from({ length: TABLES }, (_, n) => `t${n}`).slice(2)

function seeded(rows: number): string {
  const inserts = UNTOUCHED.map(
    (table) => `insert into ${table} (name) select 'seed ' || n from generate_series(1, ${rows}) n;`,
  )
  return [SCHEMA, ...inserts].join('\n')
}

/** What ten times the rows in untouched tables add to one test and its reset. */
export async function seedGrowth(work: string, where?: TestDbOptions): Promise<Comparison> {
  await using small = await resetting(seeded(Rows.once), oneTest, where)
  await using large = await resetting(seeded(Rows.tenTimes), oneTest, where)
  const { once, tenTimes } = await race(
    { once: series(TESTS, small.run), tenTimes: series(TESTS, large.run) },
    { rounds: 9, warmUp: 1 },
  )
  for (const table of UNTOUCHED) {
    assert.equal((await small.client.query(`select from ${table}`)).rowCount, Rows.once)
    assert.equal((await large.client.query(`select from ${table}`)).rowCount, Rows.tenTimes)
  }
  return {
    work: `${work}, with ten times the seed`,
    unit: 'ms',
    mayfly: tenTimes / TESTS,
    peer: 'the seed once',
    theirs: once / TESTS,
    reach: 1 / 1.1,
  }
}
