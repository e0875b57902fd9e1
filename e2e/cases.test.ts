/** What users of other test databases have run into. Every case also runs, unchanged, on native PostgreSQL. */
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { Kysely, PostgresDialect } from 'kysely'
import pg from 'pg'
import { from as copyFrom, to as copyTo } from 'pg-copy-streams'
import { describe, expect, onTestFinished, test } from 'vitest'
import { SERVERS, useServer, waitForBlocked } from './support/servers.ts'

const column = async (client: pg.Pool | pg.ClientBase, sql: string, values?: unknown[]) =>
  (await client.query({ text: sql, values, rowMode: 'array' })).rows.map(([first]) => first)

describe.each(SERVERS)('on %s', (server) => {
  const openDatabase = useServer(server)

  async function openPool(max: number): Promise<pg.Pool> {
    const pool = new pg.Pool({ ...(await openDatabase()).config, max })
    // `end()` resolves before its clients have gone, so they may still see the database close.
    pool.on('error', () => {})
    onTestFinished(() => pool.end())
    await pool.query('create table item (id int primary key, label text)')
    return pool
  }

  /** Both clients of a pool of two. */
  async function openPair(): Promise<[pg.PoolClient, pg.PoolClient]> {
    const pool = await openPool(2)
    const pair = await Promise.all([pool.connect(), pool.connect()])
    onTestFinished(() => {
      for (const client of pair) client.release()
    })
    return pair
  }

  test('a reader neither waits for nor sees an open transaction', async () => {
    const [writer, reader] = await openPair()
    await writer.query('begin')
    await writer.query('insert into item values (1)')
    expect(await column(reader, 'select count(*) from item')).toEqual(['0'])
    await writer.query('commit')
    expect(await column(reader, 'select count(*) from item')).toEqual(['1'])
  })

  test('fifty queries through five connections each get their own answer', async () => {
    const pool = await openPool(5)
    const numbers = Array.from({ length: 50 }, (_, n) => n)
    const answers = await Promise.all(numbers.map((n) => pool.query(`select $1::int * ${n} as square_${n}`, [n])))
    expect(answers.map(({ rows }) => rows)).toEqual(numbers.map((n) => [{ [`square_${n}`]: n * n }]))
    expect(pool.totalCount).toBe(5)
  })

  test('of two Kysely transactions at once, the one that throws leaves no row', async () => {
    const pool = await openPool(2)
    const kysely = new Kysely<{ item: { id: number } }>({ dialect: new PostgresDialect({ pool }) })
    const failing = kysely.transaction().execute(async (first) => {
      await first.insertInto('item').values({ id: 1 }).execute()
      await kysely.transaction().execute((second) => second.insertInto('item').values({ id: 2 }).execute())
      throw new Error('on purpose')
    })
    await expect(failing).rejects.toThrow('on purpose')
    expect(await column(pool, 'select id from item')).toEqual([2])
  })

  test('an advisory lock refuses a try, and holds a waiter until its release', async () => {
    const [holder, other] = await openPair()
    await holder.query('select pg_advisory_lock(7)')
    expect(await column(other, 'select pg_try_advisory_lock(7)')).toEqual([false])
    const waiting = other.query('select pg_advisory_lock(7)')
    await waitForBlocked(async (sql) => (await holder.query(sql)).rows, 'advisory')
    await holder.query('select pg_advisory_unlock(7)')
    await waiting
    expect(await column(holder, 'select pg_try_advisory_lock(7)')).toEqual([false])
  })

  test('settings and temporary tables belong to one session', async () => {
    const [owner, other] = await openPair()
    await owner.query('set search_path = elsewhere; create temporary table scratch ()')
    expect(await column(owner, 'select count(*) from scratch')).toEqual(['0'])
    expect(await column(other, 'show search_path')).toEqual(['"$user", public'])
    await expect(other.query('table scratch')).rejects.toMatchObject({ code: '42P01' })
  })

  test('two statements give two results, but cannot take parameters', async () => {
    const pool = await openPool(1)
    expect(await pool.query('create table a (); create table b ()')).toMatchObject([
      { command: 'CREATE' },
      { command: 'CREATE' },
    ])
    const withParameter = pool.query('create table c as select $1::int; create table d ()', [1])
    await expect(withParameter).rejects.toMatchObject({ code: '42601' })
  })

  test("values have pg's types, row modes and parsers", async () => {
    const pool = await openPool(1)
    const bytes = Buffer.from([0, 255, 92])
    const text = `select count(*), 9007199254740993::bigint as big, $1::bytea as bytes, date '2024-02-29' as day from item`
    const query = { text, values: [bytes] }
    const row = { count: '0', big: '9007199254740993', bytes, day: new Date(2024, 1, 29) }
    expect((await pool.query(query)).rows).toStrictEqual([row])
    expect((await pool.query({ ...query, rowMode: 'array' })).rows).toStrictEqual([Object.values(row)])
    const types = { getTypeParser: (oid: number) => (oid === pg.types.builtins.INT8 ? BigInt : String) }
    expect((await pool.query({ ...query, types })).rows).toStrictEqual([
      { count: 0n, big: 9007199254740993n, bytes: '\\x00ff5c', day: '2024-02-29' },
    ])
  })

  test('an index builds concurrently, but not in a transaction', async () => {
    const [client] = await openPair()
    await client.query('insert into item select n, md5(n::text) from generate_series(1, 2000) n')
    await client.query('create index concurrently by_label on item (label)')
    expect(await column(client, `select indisvalid from pg_index where indexrelid = 'by_label'::regclass`)).toEqual([
      true,
    ])
    await client.query('begin')
    await expect(client.query('create index concurrently on item (label)')).rejects.toMatchObject({ code: '25001' })
  })

  test('COPY loads good rows, and none of a batch with a bad one', async () => {
    const [client] = await openPair()
    const copy = (...chunks: string[]) =>
      pipeline(Readable.from(chunks), client.query(copyFrom('copy item from stdin')))
    await copy('1\tone\n2\t', 'two\n')
    await expect(copy('3\tthree\n', 'four\tfour\n')).rejects.toMatchObject({ code: '22P02' })
    expect(await text(client.query(copyTo('copy item to stdout')))).toBe('1\tone\n2\ttwo\n')
  })

  test('a rollback takes away a new table', async () => {
    const [client] = await openPair()
    for (const sql of ['begin', 'create table draft ()', 'table draft', 'rollback']) await client.query(sql)
    await expect(client.query('table draft')).rejects.toMatchObject({ code: '42P01' })
  })

  test('ending a client in the middle of a query rolls its transaction back', async () => {
    const [leaver, stayer] = await openPair()
    await stayer.query('select pg_advisory_lock(7)')
    await leaver.query('begin; insert into item values (1)')
    const interrupted = leaver.query('select pg_advisory_lock(7)').catch((error) => error.message)
    await waitForBlocked(async (sql) => (await stayer.query(sql)).rows, 'advisory')
    await leaver.end()
    expect(await interrupted).toBe('Connection terminated')
    await stayer.query('select pg_advisory_unlock(7)')
    expect(await column(stayer, 'insert into item values (1) returning id')).toEqual([1])
  })

  test.each([
    ['citext', `select 'Mayfly'::citext = 'MAYFLY'`, true],
    ['pg_trgm', `select show_trgm('fly')`, ['  f', ' fl', 'fly', 'ly ']],
    ['pgcrypto', `select pgp_sym_decrypt(pgp_sym_encrypt('nymph', 'key'), 'key')`, 'nymph'],
  ])('CREATE EXTENSION %s needs no set-up', async (extension, sql, expected) => {
    const pool = await openPool(1)
    await pool.query(`create extension ${extension}`)
    expect(await column(pool, sql)).toEqual([expected])
  })

  test('words sort in dictionary order', async () => {
    const words = ['apple', 'Apple', 'banana', 'Cherry', 'eclair', 'éclair', 'Émile', 'fig', 'zebra', 'Zürich']
    const sql = 'select word from unnest($1::text[]) word order by word'
    expect(await column(await openPool(1), sql, [words.toReversed()])).toEqual(words)
  })
})
