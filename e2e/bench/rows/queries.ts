import assert from 'node:assert/strict'
import { PGlite } from '@electric-sql/pglite'
import { createTestDb } from 'mayflydb'
import { race } from '../measure.ts'

const SCHEMA = 'create table item (id int primary key, name text not null)'
const MICROSECONDS = 1000
const ROUNDS = { rounds: 8, each: 500, warmUp: 4 }
/** PGlite's databases sort by bytes, and Mayfly's in English. */
const HEAVY = {
  'Hashing and sorting text in English order': [
    'select count(distinct md5(n::text))::int as answer from generate_series(1, 200000) n',
    200_000,
  ],
  'Joining and aggregating': [
    'select count(*)::int as answer from (select a % 1000, sum(b::numeric) from generate_series(1, 300000) a join generate_series(1, 300000) b on a = b group by 1) groups',
    1000,
  ],
}

const insert = (db) => async (id: number) => {
  const { rows } = await db.query('insert into item values ($1, $2) returning id', [id, `item ${id}`])
  assert.equal(rows[0].id, id)
}
const select = (pick) => async (id: number) => {
  const { rows } = await pick(id).query('select name from item where id = $1', [id])
  assert.equal(rows[0].name, `item ${id}`)
}

export default async function* () {
  await using db = await createTestDb({ schema: SCHEMA })
  const peer = await PGlite.create()
  await peer.exec(SCHEMA)
  const beside = (work: string, { mayfly, pglite }, reach: number, unit = 'µs', scale = MICROSECONDS) => ({
    work,
    unit,
    mayfly: mayfly * scale,
    peer: 'PGlite',
    theirs: pglite * scale,
    reach,
  })

  yield beside('Insert by key', await race({ mayfly: insert(db), pglite: insert(peer) }, ROUNDS), 1.5)
  yield beside('Select by key', await race({ mayfly: select(() => db), pglite: select(() => peer) }, ROUNDS), 1.5)

  const clients = [await db.pool.connect(), await db.pool.connect()]
  const { one, two } = await race({ one: select(() => clients[0]), two: select((id) => clients[id % 2]) }, ROUNDS)
  yield {
    work: 'Select on two connections in turn',
    unit: 'µs',
    mayfly: two * MICROSECONDS,
    peer: 'one connection',
    theirs: one * MICROSECONDS,
    reach: 1 / 1.5,
  }

  for (const [name, [sql, answer]] of Object.entries(HEAVY)) {
    const on = (target) => async () => assert.deepEqual((await target.query(sql)).rows, [{ answer }])
    yield beside(name, await race({ mayfly: on(db), pglite: on(peer) }, { rounds: 5, warmUp: 2 }), 1 / 1.15, 'ms', 1)
  }
}
