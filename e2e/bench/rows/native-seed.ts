import assert from 'node:assert/strict'
import { NATIVE_VERSION, race, series } from '../measure.ts'
import { resetting } from '../resetting.ts'
import { oneTest, SCHEMA, TABLES } from '../workload.js'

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

export default async function* () {
  await using small = await resetting(seeded(Rows.once), oneTest)
  await using large = await resetting(seeded(Rows.tenTimes), oneTest)
  const { once, tenTimes } = await race(
    { once: series(TESTS, small.run), tenTimes: series(TESTS, large.run) },
    { rounds: 9, warmUp: 1 },
  )
  for (const table of UNTOUCHED) {
    assert.equal((await small.client.query(`select from ${table}`)).rowCount, Rows.once)
    assert.equal((await large.client.query(`select from ${table}`)).rowCount, Rows.tenTimes)
  }
  yield {
    work: `On ${NATIVE_VERSION}: one test and its reset, with ten times the seed`,
    unit: 'ms',
    mayfly: tenTimes / TESTS,
    peer: 'the seed once',
    theirs: once / TESTS,
    reach: 1 / 1.1,
  }
}
