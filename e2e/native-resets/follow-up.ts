/** The next test's writes. They show what no dump does: free space, indexes, and whatever a backend has cached. */
import type pg from 'pg'
import { expect } from 'vitest'
import { contentsOf, type Observation } from './observe.ts'

const WRITES = [
  "insert into account (email, balance) select 'next ' || n, n * 10 from generate_series(1, 30) n",
  'update account set balance = balance + 100 where id % 9 = 0',
  'insert into purchase (account, price) select id, 1 from account where id % 5 = 0 order by id',
  'delete from account where id = 100',
  "insert into vacant (note) values ('next'), ('and next')",
  "insert into holey select -n, repeat('y', 100) from generate_series(1, 200) n",
  "update holey set filler = 'next' where id % 50 = 2",
  'insert into watched (n) values (0)',
  'delete from watched where id = 20',
  'insert into reading (zone) values (1), (11), (21)',
  "insert into animal (name) values ('next')",
  'insert into document (body) values (noise(0, 300))',
  'select add_places(1000, 200)',
  "insert into jotting (body) values ('next')",
  'insert into vacant_jotting values (0)',
  'insert into elsewhere."Odd ""name""" default values',
  'select deposit(150)',
  "select nextval('unused'), nextval('begun'), nextval('cached'), nextval('fleeting')",
]

/** By the index that each must use. */
const SEARCHES = {
  account_pkey: 'account where id > 50',
  account_email: "account where lower(email) > 'n'",
  account_rich: 'account where balance > 150',
  holey_pkey: 'holey where id < 400',
  vacant_note_key: "vacant where note > ''",
  jotting_pkey: 'jotting where id > 0',
  place_tags: "place where tags && '{3, 5}'",
  place_spot: "place where spot <@ box '(0,0),(20,9)'",
  place_code: "place where code = 'code 7'",
  place_height: 'place where height between 100 and 1100',
}
const BY_INDEX = 'set local enable_seqscan = off'
const BY_TABLE = 'set local enable_indexscan = off; set local enable_bitmapscan = off'

const OWN = "relnamespace::regnamespace::text in ('public', 'elsewhere')"
const CHECK_INDEXES = `select bt_index_check(oid, heapallindexed => true) from pg_class
  where relkind = 'i' and relam = (select oid from pg_am where amname = 'btree') and ${OWN}
    and oid in (select indexrelid from pg_index where indisvalid)`
const CHECK_TABLES = `select relname, msg from (select oid, relname from pg_class where relkind in ('r', 'm') and ${OWN} offset 0) r,
  verify_heapam(r.oid, check_toast => true)`

export interface FollowUp {
  /** In a snapshot whose schema was changed, a write may fail, but it must do so in every copy. */
  failures: string[]
  results: unknown[]
  contents: Observation
}

async function checkStorage(client: pg.ClientBase): Promise<void> {
  // The statements of one text share a transaction.
  const rowsUnder = async (settings: string, query: string) =>
    [await client.query(`${settings}; ${query}`)].flat().at(-1).rows
  for (const [index, search] of Object.entries(SEARCHES)) {
    const query = `select ctid from ${search} order by 1`
    expect(JSON.stringify(await rowsUnder(BY_INDEX, `explain ${query}`))).toContain(index)
    expect(await rowsUnder(BY_INDEX, query), index).toEqual(await rowsUnder(BY_TABLE, query))
  }
  await client.query(CHECK_INDEXES)
  expect((await client.query(CHECK_TABLES)).rows).toEqual([])
}

export async function followUp(client: pg.ClientBase): Promise<FollowUp> {
  const [failures, results] = [[], []]
  for (const write of WRITES) {
    await client.query(write).then(
      ({ rowCount, rows }) => results.push([write, rowCount, rows]),
      ({ code }) => failures.push(`${code}: ${write}`),
    )
  }
  const contents = await contentsOf(client)
  await checkStorage(client)
  return { failures, results, contents }
}
