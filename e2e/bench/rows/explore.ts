import assert from 'node:assert/strict'
import { createTestDb } from 'mayflydb'
import { median } from '../measure.ts'
import { SCHEMA } from '../workload.js'

const STATEMENTS = 4
const ROUNDS = 7

export default async function* () {
  const db = await createTestDb({ schema: SCHEMA })
  const insertInto = (table: string, prefix: string) => async () => {
    for (let n = 0; n < STATEMENTS; n++) await db.query(`insert into ${table} (name) values ($1)`, [prefix + n])
  }
  const conflicting = [insertInto('t0', 'a'), insertInto('t0', 'b')]
  const check = async () => assert.equal((await db.query('select from t0')).rowCount, 2 * STATEMENTS)

  const times = { explored: [] as number[], plain: [] as number[] }
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now()
    const { runs, complete } = await db.exploreRaces(conflicting, check)
    const middle = performance.now()
    assert(complete)
    for (let run = 0; run < runs; run++) {
      await Promise.all(conflicting.map((task) => task()))
      await check()
      await db.reset()
    }
    times.explored.push((middle - start) / runs)
    times.plain.push((performance.now() - middle) / runs)
  }
  yield {
    work: 'One run of exploreRaces',
    unit: 'ms',
    mayfly: median(times.explored),
    peer: 'a reset and the same statements',
    theirs: median(times.plain),
    reach: 1 / 2,
  }

  const apart = [insertInto('t0', 'a'), insertInto('t2', 'b')]
  const runsWith = async (reduce: boolean) => (await db.exploreRaces(apart, () => {}, { reduce })).runs
  yield {
    work: 'Exploring two tasks on different tables',
    unit: 'runs',
    mayfly: await runsWith(true),
    peer: 'every order',
    theirs: await runsWith(false),
    reach: 1,
  }
  await db.close()
}
