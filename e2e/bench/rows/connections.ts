import assert from 'node:assert/strict'
import { createTestDb, withTestDb } from 'mayflydb'
import pg from 'pg'
import { race } from '../measure.ts'
import { oneTest, SCHEMA } from '../workload.js'

const ROUNDS = { rounds: 10, each: 50, warmUp: 4 }
const POOL = 5

/** A reset, and then "one test" with its inserts sent at once, so that it uses every connection of the pool. */
async function underPool(max: number) {
  const db = await createTestDb({ schema: SCHEMA })
  const pool = new pg.Pool({ ...db.config, max })
  return async () => {
    await db.reset()
    await Promise.all(Array.from({ length: POOL }, (_, n) => pool.query('insert into t0 (name) values ($1)', [n])))
    assert.equal((await pool.query('select t0.name from t0 left join t1 on t1.parent = t0.id')).rowCount, POOL)
    assert.equal(pool.totalCount, max)
  }
}

const connectingWith = (settings: pg.ClientConfig) => () =>
  withTestDb({ schema: SCHEMA }, async (db) => {
    const client = new pg.Client({ ...db.config, ...settings })
    await client.connect()
    await oneTest(client)
    await client.end()
  })

export default async function* () {
  const { one, five } = await race({ one: await underPool(1), five: await underPool(POOL) }, ROUNDS)
  const work = '`reset()` and one test, under a pool of five'
  yield { work, unit: 'ms', mayfly: five, peer: 'a pool of one', theirs: one, reach: 1 / 1.5 }

  const { plain, ...others } = await race(
    {
      plain: connectingWith({}),
      application_name: connectingWith({ application_name: 'shop' }),
      options: connectingWith({ options: '-c search_path=public' }),
    },
    ROUNDS,
  )
  for (const [name, mayfly] of Object.entries(others)) {
    const work = `One test whose connection has \`${name}\``
    yield { work, unit: 'ms', mayfly, peer: 'a plain connection', theirs: plain, reach: 1 / 1.2 }
  }
}
