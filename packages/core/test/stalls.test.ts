/** Statements that compute for hours without looking for interrupts. */
import { describe, expect, test } from 'vitest'
import { column, connect, open, outcome, untilActivity, value } from './support/clients.ts'
import { lacks } from './support/provider.ts'

const SEARCH = "select strpos(repeat('a', 3000000), repeat('a', 1000000) || 'b' || repeat('a', 1000000))"
const schema = 'create table t (id int); insert into t values (1)'
/** An index holds the lock of a page, and so holds off interrupts, while it compares. */
const ENDLESS_COMPARISON = `
  create function compare(int, int) returns int language plpgsql as 'begin loop end loop; end';
  create operator class endless for type int using btree as operator 3 =, function 1 compare(int, int);
  create table u (id int);
  create index on u (id endless);
  insert into u values (1)`

const untilRunning = (db, start) => untilActivity(db, `state = 'active' and query like '${start}%'`)

describe.skipIf(lacks.engine)('a statement that never looks for interrupts', () => {
  test.each([
    ['in PostgreSQL', SEARCH],
    [
      'in an extension',
      "select word_similarity(words, words) from (select string_agg(md5(n::text), ' ') from generate_series(1, 20000) n) w (words)",
    ],
  ])('%s lets others run, and is cancelled by a reset', async (_, sql) => {
    const db = await open({ schema: `${schema}; create extension pg_trgm` })
    const client = await connect(db)
    const stalled = outcome(client.query(sql))
    await untilRunning(db, 'select')
    await db.query('insert into t select 2 from pg_sleep(0.5)')
    await db.reset()
    expect(await stalled).toBe('57014')
    expect(await column(client, 'table t')).toEqual([1])
  })

  test('is left out of a snapshot, with its transaction', async () => {
    const db = await open({ schema })
    const client = await connect(db)
    await client.query('begin; insert into t values (2)')
    const stalled = outcome(client.query(SEARCH))
    await untilRunning(db, 'select strpos')
    const copy = await open({ from: await db.snapshot() })
    expect(await column(copy, 'table t')).toEqual([1])
    await db.close()
    expect(await stalled).toBe('57P01')
  })

  test('gives its right result when it is paused among other databases and connections', async () => {
    const [a, b] = [await open(), await open()]
    const search = (db, length) =>
      value(
        db,
        "select strpos(repeat('a', 3 * $1) || 'b' || repeat('a', $1), repeat('a', $1) || 'b' || repeat('a', $1))",
        [length],
      )
    const lengths = [24_000, 25_000, 26_000]
    expect(await Promise.all([search(a, lengths[0]), search(a, lengths[1]), search(b, lengths[2])])).toEqual(
      lengths.map((length) => 2 * length + 1),
    )
  })

  test('under a lightweight lock holds up only its own database, until a reset', async () => {
    const [db, other] = [await open({ schema: `${schema}; ${ENDLESS_COMPARISON}` }), await open()]
    const [client, idle] = [await connect(db), await connect(db)]
    await idle.query("set app.user_id = '7'")
    const stalled = outcome(client.query('insert into u values (2)'))
    expect(await value(other, 'select count(pg_sleep(0.05))::int from generate_series(1, 4)')).toBe(4)
    await db.reset()
    expect(await stalled).toBe('57P01')
    expect(await column(idle, "select id || current_setting('app.user_id') from t")).toEqual(['17'])
  })
})

describe.skipIf(lacks.ownServer)('with fsync on', () => {
  test.each(['truncate t', 'drop table t', 'vacuum full t', 'alter table t alter id type bigint'])(
    'a checkpoint succeeds after another connection has run "%s"',
    async (sql) => {
      const db = await open({ schema, settings: { fsync: 'on' } })
      const [writer, other] = [await connect(db), await connect(db)]
      await writer.query('insert into t select generate_series(1, 1000)')
      await other.query(sql)
      expect(await outcome(writer.query('checkpoint'))).toBe('ok')
      expect(await value(writer, 'show fsync')).toBe('on')
    },
  )

  test('databases are created, copied and dropped', async () => {
    const db = await open({ schema, settings: { fsync: 'on' } })
    const [a, b] = [await connect(db), await connect(db)]
    for (const strategy of lacks.copyStrategies ? [''] : ['strategy wal_log', 'strategy file_copy']) {
      await a.query(`create database other ${strategy}`)
      await b.query('drop database other')
      expect(await outcome(a.query('checkpoint'))).toBe('ok')
    }
    expect(await column(await open({ from: await db.snapshot() }), 'table t')).toEqual([1])
  })
})
