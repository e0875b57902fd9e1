import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'

const PAUSE_MS = 10
/** Between them, they make records that name files, records that name none, and writes to the shared catalogs. */
const CHORES = [
  'create table passing as select generate_series(1, 100) as n',
  'create index on passing (n)',
  'delete from passing',
  'vacuum passing',
  'truncate passing',
  "comment on database neighbour is 'busy'",
  "alter database neighbour set work_mem = '6MB'",
  'drop table passing',
]

/** Keeps another database of the server busy. The function that it gives stops that, and counts its rows. */
export async function startNeighbour(url: string): Promise<() => Promise<{ inserted: number; found: number }>> {
  const [client, idler] = [new pg.Client(url), new pg.Client(url)]
  await Promise.all([client.connect(), idler.connect()])
  // Whether a dead row's room can be used again depends on every transaction of the server, in a true copy too.
  // While this one is open, the answer is always no.
  await idler.query('begin; select pg_current_xact_id()')
  await client.query('create table tally (n serial)')
  let isStopped = false
  let inserted = 0
  async function work(): Promise<void> {
    for (; !isStopped; inserted++) {
      await client.query('insert into tally default values')
      await client.query(CHORES[inserted % CHORES.length])
      await sleep(PAUSE_MS)
    }
  }
  const working = work()
  return async () => {
    isStopped = true
    await working
    await idler.end()
    const { rowCount } = await client.query('table tally').finally(() => client.end())
    return { inserted, found: rowCount }
  }
}
