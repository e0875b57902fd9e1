import { withTestDb } from '@mayfly/runners'
import pg from 'pg'
import Cursor from 'pg-cursor'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { column, connect, open, outcome, value } from '../../core/test/support/clients.ts'
import { lacks } from '../../core/test/support/provider.ts'

const schema = 'create table t (n int primary key, at timestamptz default now())'
const PROTOCOLS = {
  simple: (client, text) => client.query(text),
  extended: (client, text) => client.query({ text, queryMode: 'extended' }),
  named: (client, text) => client.query({ text, name: text }),
}
const WAYS = ['config', 'url'].flatMap((way) => Object.keys(PROTOCOLS).map((protocol) => [way, protocol]))

describe.each(WAYS)('through %s, %s', (way, protocol) => {
  async function connected() {
    const db = await open({ schema })
    const client = await connect(db[way])
    return {
      db,
      client,
      run: (text) => outcome(PROTOCOLS[protocol](client, text)),
      rows: () => column(db, 'select n from t order by n'),
    }
  }

  test('an injected error aborts the transaction, and the statement does not run', async () => {
    const { db, run, rows } = await connected()
    db.faults.error({ match: 'VALUES  (2)', code: '40P01', times: 2 })
    const outcomes = []
    for (const text of [
      'begin',
      'insert into t values (1)',
      'insert into t values (2)',
      'select 1',
      'insert into t values (2)',
      'commit',
      'insert into t values (2)',
    ])
      outcomes.push(await run(text))
    expect(outcomes).toEqual(['ok', 'ok', '40P01', '25P02', '25P02', 'ok', 'ok'])
    expect(db.history[2]).toMatchObject({ sql: 'insert into t values (2)', error: { code: '40P01' } })
    expect(await rows()).toEqual([2])
  })

  test('a failed commit rolls back, and leaves no transaction open', async () => {
    const { db, client, run, rows } = await connected()
    db.faults.error({ match: /^commit/, code: '40001', times: 1 })
    const attempt = async () => [await run('begin'), await run('insert into t values (1)'), await run('commit')]
    expect(await attempt()).toEqual(['ok', 'ok', '40001'])
    expect(await rows()).toEqual([])
    expect(client.getTransactionStatus()).toBe('I')
    expect(await attempt()).toEqual(['ok', 'ok', 'ok'])
  })

  test.each([
    ['before', []],
    ['after', [1]],
  ])('a disconnect %s COMMIT leaves %j, and the client is never told', async (when, kept) => {
    const { db, run, rows } = await connected()
    db.faults.disconnect({ match: 'commit', when })
    for (const text of ['begin', 'insert into t values (1)']) await run(text)
    expect(await run('commit')).toBe('Connection terminated unexpectedly')
    expect(await rows()).toEqual(kept)
  })

  test('a disconnect after a lone statement leaves it committed', async () => {
    const { db, run, rows } = await connected()
    db.faults.disconnect({ match: 'insert', when: 'after' })
    expect(await run('insert into t values (1)')).toBe('Connection terminated unexpectedly')
    expect(await rows()).toEqual([1])
  })

  test('a breakpoint holds one statement before it takes a lock or a snapshot', async () => {
    const { db, client, run, rows } = await connected()
    const text = 'insert into t select n + 1 from t'
    const breakpoint = db.breakpoint('n + 1')
    const held = run(text)
    expect(await breakpoint.reached).toEqual({ sql: text, params: [], connection: client.processID })
    await db.query('begin; lock t nowait; insert into t values (10); commit')
    expect(await value(db, 'select n + 1 from t')).toBe(11)
    breakpoint.resume()
    breakpoint.resume()
    expect(await held).toBe('ok')
    expect(await rows()).toEqual([10, 11])
  })
})

describe('faults', () => {
  const outcomes = async (db, count) => {
    const client = await connect(db)
    const all = []
    while (all.length < count) all.push(await outcome(client.query('select 1')))
    return all
  }

  test('a probability gives the same strikes for the same seed, and others for another', async () => {
    const runs = []
    for (const seed of [undefined, undefined, 7]) {
      const db = await open()
      db.faults.error({ code: '57014', probability: 0.3, seed })
      runs.push(await outcomes(db, 200))
    }
    expect(runs[1]).toEqual(runs[0])
    expect(runs[2]).not.toEqual(runs[0])
    expect(runs[0].filter((result) => result !== 'ok').length / 200).toBeCloseTo(0.3, 0.7)
  })

  test('the seed is printed on failure', async () => {
    const print = vi.spyOn(console, 'error').mockImplementation(() => {})
    vi.stubEnv('MAYFLY_SEED', '42')
    onTestFinished(() => [print.mockRestore(), vi.unstubAllEnvs()])
    await outcome(withTestDb((db) => db.faults.error({ code: '40001', probability: 1 }) ?? db.query('select 1')))
    expect(print.mock.calls[0][0]).toContain('MAYFLY_SEED=42')
  })

  test('they belong to one database, leave its set-up alone, and end at clear() and reset()', async () => {
    const [db, other] = [await open({ schema }), await open()]
    for (const end of [() => db.faults.clear(), () => db.reset()]) {
      db.faults.error({ code: 'XX000', message: 'broken' })
      await expect(db.query('select 1')).rejects.toMatchObject({ code: 'XX000', message: 'broken', severity: 'ERROR' })
      expect(await outcomes(other, 1)).toEqual(['ok'])
      expect(await db.generate('t', 1)).toHaveLength(1)
      await end()
      expect(await outcomes(db, 1)).toEqual(['ok'])
    }
  })

  test('pipelined statements, and a cursor, each meet their own', async () => {
    const db = await open()
    const client = await connect(db, { pipeline: true })
    db.faults.delay({ match: 'select 1', ms: [1, 5] })
    db.faults.error({ match: 'select 2', code: '40001' })
    expect(await Promise.all([1, 2, 3].map((n) => outcome(client.query(`select ${n}, $1::int`, [n]))))).toEqual([
      'ok',
      '40001',
      'ok',
    ])
    expect(await outcome((await connect(db)).query(new Cursor('select 2')).read(1))).toBe('40001')
  })

  test('a delay holds its own connection until it ends, is cleared or is cancelled', async () => {
    const db = await open()
    const client = await connect(db)
    db.faults.delay({ match: 'slow', ms: 3_600_000 })
    const cancelled = outcome(client.query("select 'slow'"))
    expect(await Promise.race([cancelled, value(db, "select 'quick'")])).toBe('quick')
    new pg.Client(db.config).cancel(client, client._getActiveQuery())
    expect(await cancelled).toBe('57014')

    const cleared = value(client, "select 'slow'")
    await db.query('select 1')
    db.faults.clear()
    expect(await cleared).toBe('slow')

    db.faults.delay({ ms: 30 })
    await client.query('select 1')
    expect(db.history.at(-1).durationMs).toBeGreaterThanOrEqual(30)
  })

  test('refused connections leave open ones alone', async () => {
    const db = await open()
    const client = await connect(db)
    db.faults.refuseConnections({ times: 2 })
    expect([await outcome(connect(db)), await outcome(connect(db.url)), await outcome(connect(db))]).toEqual([
      '57P03',
      '57P03',
      'ok',
    ])
    expect(await value(client, 'select 1')).toBe(1)
  })

  test.each([
    [(db) => db.faults.error({ code: '4000' }), '"code" must be a SQLSTATE'],
    [(db) => db.faults.error({}), '"code" must be a SQLSTATE'],
    [(db) => db.faults.error({ code: '40001', probability: 2 }), '"probability" must be a number from 0 to 1, not 2'],
    [(db) => db.faults.error({ code: '40001', time: 1 }), '"time" is unknown'],
    [(db) => db.faults.delay({ ms: [5, 1] }), '"ms" must be'],
    [(db) => db.faults.delay(5), 'the options must be an object'],
    [(db) => db.faults.disconnect({ when: 'during' }), '"when" must be'],
    [(db) => db.faults.refuseConnections({ times: 0 }), '"times" must be'],
    [(db) => db.breakpoint(), '"match" must be a string or a RegExp'],
    [(db) => db.clock.set('soon'), '"date" must be a date'],
    [(db) => db.clock.advance('1s'), '"ms" must be'],
    [(db) => db.record(), '"work" must be a function'],
    [() => open({ maxSize: -1 }), '"maxSize" must be a whole number'],
  ])('bad argument %# is refused by name', async (use, message) => {
    await expect(open().then(use)).rejects.toThrow(message)
  })
})

describe('waiting', () => {
  test('closing releases breakpoints, delays and waitForLock', async () => {
    const db = await open()
    const [hit, missed] = [db.breakpoint('held'), db.breakpoint('never')]
    db.faults.delay({ match: 'slow', ms: 3_600_000 })
    const pending = [db.query("select 'slow'"), db.query("select 'held'"), missed.reached, db.waitForLock()].map(
      outcome,
    )
    await hit.reached
    await db.close()
    hit.resume()
    expect(await Promise.all(pending)).toEqual([
      expect.stringMatching(/57P01|CLOSED/),
      expect.stringMatching(/57P01|CLOSED/),
      'MAYFLY_CLOSED',
      'MAYFLY_CLOSED',
    ])
  })

  test('a reset lets a held statement finish, and says so of a breakpoint that was never reached', async () => {
    const db = await open()
    const [hit, missed] = [db.breakpoint('held'), db.breakpoint('never')]
    const held = value(db, 'select $1::text as held', ['x'])
    expect((await hit.reached).params).toEqual(['x'])
    await db.reset()
    expect([await held, await outcome(missed.reached)]).toEqual(['x', 'MAYFLY_NOT_REACHED'])
  })

  test('waitForLock names the statement that waits, and gives up if none does', async () => {
    const db = await open({ schema })
    const [holder, waiter] = [await connect(db), await connect(db)]
    expect(await outcome(db.waitForLock({ timeoutMs: 10 }))).toBe('MAYFLY_NOT_REACHED')
    await holder.query('begin; insert into t values (1)')
    const waiting = outcome(waiter.query('insert into t values (1)'))
    expect(await db.waitForLock()).toEqual({ sql: 'insert into t values (1)', connection: waiter.processID })
    await holder.query('commit')
    expect(await waiting).toBe('23505')
    expect(db.history).toHaveLength(3)
  })

  test('record gives what ran meanwhile, and may be nested', async () => {
    const db = await open()
    await db.query('select 0')
    const outer = await db.record(async () => {
      await db.query('select 1')
      expect(await db.record(async () => (await connect(db.url)).query('select 2'))).toMatchObject([
        { sql: 'select 2' },
      ])
    })
    expect(outer.map(({ sql }) => sql)).toEqual(['select 1', 'select 2'])
  })
})

describe.skipIf(lacks.clock)('the clock', () => {
  const READINGS =
    "select now(), statement_timestamp(), clock_timestamp(), timeofday()::timestamptz, 'now'::timestamptz"

  test.each(['2031-05-06T07:08:09.123Z', '1960-01-01T00:00:00.999Z'])(
    'frozen at %s, it is what all SQL reads, in one database',
    async (text) => {
      const [db, other, date] = [await open({ schema }), await open(), new Date(text)]
      db.clock.freeze()
      db.clock.set(date)
      expect(await column(await connect(db.url), READINGS)).toEqual(Array(5).fill(date))
      db.clock.advance(1500)
      expect(await value(db, 'insert into t values (1) returning at')).toEqual(new Date(date.getTime() + 1500))
      expect(
        await value(db, 'do $$ begin commit; insert into t values (2); end $$').then(() =>
          value(db, 'select count(distinct at)::int from t'),
        ),
      ).toBe(1)
      expect((await value(other, 'select now()')).getFullYear()).toBe(new Date().getFullYear())
    },
  )

  test('set, it runs on; restore() and reset() bring back the real time', async () => {
    const db = await open()
    for (const end of [() => db.clock.restore(), () => db.reset()]) {
      db.clock.set('2040-01-01T00:00:00Z')
      expect(
        await value(db, "select clock_timestamp() - '2040-01-01Z' between '10 ms' and '1 hour' from pg_sleep(0.01)"),
      ).toBe(true)
      if (!lacks.uuidv7)
        expect(await value(db, 'select extract(year from uuid_extract_timestamp(uuidv7()))::int')).toBe(2040)
      await end()
      expect((await value(db, 'select now()')).getFullYear()).toBe(new Date().getFullYear())
    }
  })

  test('frozen, it stops no sleep, timeout or deadlock check', async () => {
    const db = await open({ settings: { deadlock_timeout: '10ms' } })
    db.clock.freeze()
    const [a, b] = [await connect(db), await connect(db)]
    expect(
      await outcome(db.query("select pg_sleep(0.01); set statement_timeout = '20ms'; select pg_sleep(1000)")),
    ).toBe('57014')
    const lock = (client, key) => outcome(client.query(`begin; select pg_advisory_xact_lock(${key})`))
    await Promise.all([lock(a, 1), lock(b, 2)])
    expect((await Promise.all([lock(a, 2), lock(b, 1)])).sort()).toEqual(['40P01', 'ok'])
  })
})

describe.skipIf(lacks.maxSize)('maxSize', () => {
  const maxSize = 1_000_000
  const fill = (client, rows) =>
    outcome(client.query('insert into big (body) select md5(n::text) from generate_series(1, $1) n', [rows]))
  const schema =
    'create table big (id serial primary key, body text); insert into big (body) select n from generate_series(1, 30000) n'

  test.each(['truncate big', 'delete from big; commit; vacuum big'])(
    'a write past it fails alone, and "%s" makes room',
    async (free) => {
      const client = await connect(await open({ schema, maxSize }))
      const size = () => value(client, "select pg_total_relation_size('big')::int")
      const start = await size()
      expect([await fill(client, 100), await fill(client, 100_000), await fill(client, 1000)]).toEqual([
        'ok',
        '53100',
        '53100',
      ])
      expect((await size()) - start).toBeLessThan(maxSize + 100_000)
      expect(
        await value(
          client,
          "set work_mem = '64kB'; select count(*)::int from (select * from big order by body) sorted",
        ),
      ).toBe(30_100)
      for (const statement of free.split('; ')) await client.query(statement)
      expect(await fill(client, 5000)).toBe('ok')
    },
  )

  test.each([
    'create index on big (body, id, md5(body))',
    "create index on big using gin (to_tsvector('simple', body || ' ' || md5(body)))",
    'create table copy as table big',
    'create temp table copy as table big',
    'update big set body = body || body',
    'vacuum full big',
    "insert into big (body) select string_agg(md5(n::text), '') from generate_series(1, 50000) n",
  ])('it counts "%s", and the database lives', async (statement) => {
    const db = await open({ schema, maxSize })
    expect(await outcome(db.query(statement))).toBe('53100')
    expect(await value(db, 'checkpoint; select count(*)::int from big')).toBe(30_000)
  })
})
