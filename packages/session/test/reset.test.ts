import { once } from 'node:events'
import { createTestDb } from '@mayfly/core'
import { describe, expect, test } from 'vitest'
import { column, connect, open, outcome, untilActivity, untilBlocked, value } from '../../core/test/support/clients.ts'
import { createRole, lacks } from '../../core/test/support/provider.ts'

const schema = `create table t (id serial); insert into t default values; ${createRole('member')}`
const ids = (client) => column(client, 'select id from t order by id')
const add = (client) => client.query('insert into t default values')

describe('snapshots', () => {
  test.skipIf(lacks.lastingBackends)('hold what was committed, and leave open transactions running', async () => {
    const db = await open({ schema })
    const [writer, waiter] = [await connect(db), await connect(db)]
    await add(db)
    await writer.query('begin; insert into t default values; delete from t where id = 1; create temp table scratch ()')
    const waiting = waiter.query('delete from t where id = 1')
    await untilBlocked(db)
    const from = await db.snapshot()
    await writer.query('commit')
    await waiting

    const copy = await open({ from })
    expect(await ids(db)).toEqual([2, 3])
    expect(await column(copy, 'select id from t order by id for update nowait')).toEqual([1, 2])
    expect(await value(copy, 'select count(datid)::int from pg_stat_activity')).toBe(1)
    expect(await value(copy, 'select current_database()')).toBe(copy.name)
  })

  test('outlive their database, and take further steps and settings', async () => {
    const db = await createTestDb({
      schema: `${schema}; create unlogged table u as select 1 as n`,
      locale: 'C',
      settings: { work_mem: '6MB' },
    })
    await add(db)
    const from = await db.snapshot()
    await db.close()

    const setting = lacks.ownServer ? 'join_collapse_limit' : 'max_connections'
    const copy = await open({ from, seed: add, settings: { [setting]: 7 } })
    expect(await ids(copy)).toEqual([1, 2, expect.any(Number)])
    expect(
      await column(
        copy,
        `select n, current_setting('work_mem') as a, current_setting('${setting}') as b, 'a' < 'B' from u`,
      ),
    ).toEqual([1, '6MB', '7', false])
    expect(await outcome(createTestDb({ from, locale: 'en-US' }))).toBe('MAYFLY_INVALID_OPTION')
  })

  test('reset goes to one, or back to the start, any number of times', async () => {
    const db = await open({ schema })
    await add(db)
    const snapshot = await db.snapshot()
    for (let round = 0; round < 3; round++) {
      await db.query(lacks.ownServer ? 'drop table t' : 'drop table t; drop role member')
      await db.reset(snapshot)
      await add(db)
      expect(await ids(db)).toEqual([1, 2, 3])
      await db.reset()
      expect(await ids(db)).toEqual([1])
    }
    const unawaited = db.snapshot()
    expect(await outcome(db.reset(unawaited))).toBe('MAYFLY_INVALID_ARGUMENT')
    await unawaited
  })
})

describe.each(['config', 'url'])('across a reset, a connection through %s', (way) => {
  async function connected() {
    const db = await open({ schema })
    return { db, client: await connect(db[way]) }
  }

  test.skipIf(lacks.lastingBackends)('keeps its pid, whoever connects first afterwards', async () => {
    const { db, client } = await connected()
    const second = await connect(db[way])
    await db.reset()
    const all = [await connect(db[way]), second, client]
    for (const each of all) expect(await value(each, 'select pg_backend_pid()')).toBe(each.processID)
    expect(new Set(all.map((each) => each.processID)).size).toBe(3)
  })

  test('keeps its named statements, also one whose table comes back only later', async () => {
    const { db, client } = await connected()
    const byId = { name: 'by id', text: 'select id from t where id = $1', values: [1] }
    const late = { name: 'late', text: 'select n from late' }
    await client.query('create table late (n int)')
    await client.query('prepare twice (int) as select $1 * 2')
    for (const query of [byId, late, { name: 'spent', text: 'select 1' }]) await client.query(query)
    await db.reset()
    await db.reset()

    expect((await client.query(byId)).rows).toEqual([{ id: 1 }])
    expect(await value(client, 'execute twice (4)')).toBe(8)
    expect(await outcome(client.query(late))).toBe('42P01')
    await client.query('create table late as select 5 as n')
    expect((await client.query(late)).rows).toEqual([{ n: 5 }])
    expect(await outcome(client.query('deallocate spent'))).toBe('ok')
  })

  test('keeps its settings and role, but not those that it rolled back or reset', async () => {
    const { db, client } = await connected()
    await client.query(
      "set search_path = a, \"B c\"; set app.tenant = '7'; set statement_timeout = '5s'; set work_mem = '9MB'",
    )
    await client.query("select set_config('app.user', $1, false)", ['ann'])
    await client.query("begin; set lock_timeout = '1s'; rollback")
    await client.query('reset work_mem; set role member')
    const names = ['search_path', 'app.tenant', 'app.user', 'statement_timeout', 'work_mem', 'lock_timeout', 'role']
    for (let round = 0; round < 2; round++) {
      await db.reset()
      const settings = await value(client, 'select array_agg(current_setting(name)) from unnest($1::text[]) name', [
        names,
      ])
      expect(settings).toEqual(['a, "B c"', '7', 'ann', '5s', '4MB', '0', 'member'])
      await client.query("set application_name = 'changed again'")
    }
  })

  test('keeps listening, without sending anything', async () => {
    const { db, client } = await connected()
    await client.query('listen "Odd ""name"""')
    await db.reset()
    const heard = once(client, 'notification')
    await db.query('select pg_notify($1, $2)', ['Odd "name"', 'hello'])
    expect(await heard).toMatchObject([{ payload: 'hello' }])
  })

  test('finds its open transaction failed', async () => {
    const { db, client } = await connected()
    await client.query('begin; insert into t default values')
    await db.reset()
    expect(await outcome(add(client))).toBe('25P02')
    await client.query('rollback')
    expect(await ids(client)).toEqual([1])
  })

  test('has its running statement cancelled', async () => {
    const { db, client } = await connected()
    const sleeping = outcome(client.query('select pg_sleep(1000)'))
    await untilActivity(db, "wait_event = 'PgSleep'")
    await db.reset()
    expect(await sleeping).toBe('57014')
    expect(await ids(client)).toEqual([1])
  })

  test('is ended if its statement will not be cancelled', async () => {
    const { db, client } = await connected()
    const stubborn =
      'do $$ begin loop begin perform pg_sleep(1000); exception when query_canceled then null; end; end loop; end $$'
    const result = outcome(client.query(stubborn))
    await untilActivity(db, "wait_event = 'PgSleep'")
    await db.reset()
    expect(await result).toBe('57P01')
  })

  test.skipIf(lacks.ownServer)('is ended if its role is gone', async () => {
    const db = await open()
    await db.query('create role passing login')
    const client = await (way === 'url'
      ? connect(db.url.replace('postgres:', 'postgresql:').replace('//postgres', '//passing'))
      : connect(db, { user: 'passing' }))
    await db.reset()
    expect(await outcome(client.query('select 1'))).toBe('28000')
  })

  test('gets an answer to every query that races with it', async () => {
    const { db, client } = await connected()
    const resets = (async () => {
      for (let round = 0; round < 20; round++) await db.reset()
    })()
    for (let n = 0; n < 100; n++)
      expect((await client.query({ name: 'echo', text: 'select $1::int as n', values: [n] })).rows).toEqual([{ n }])
    await resets
    await client.end()
  })
})

test('a client that sat through a reset can end', async () => {
  const db = await open()
  const client = await connect(db)
  await client.query('select 1')
  await db.reset()
  await expect(client.end()).resolves.toBeUndefined()
})
