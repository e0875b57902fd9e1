/** One suite for every adapter. It also runs on the plain drivers and native PostgreSQL, which define what is right. */
import { describe, expect, onTestFinished, test } from 'vitest'
import { SERVERS, useServer, waitForBlocked } from '../../../e2e/support/servers.ts'
import type { Queries, Session } from './drivers/driver.ts'
import { DRIVERS } from './drivers/index.ts'

const names = async (queries: Queries) => (await queries.select('author')).map((author) => author.name)

/** Resolves for all callers once `count` of them have arrived. */
function barrier(count: number): () => Promise<void> {
  const waiting: (() => void)[] = []
  return () =>
    new Promise((resolve) => {
      if (waiting.push(resolve) === count) for (const release of waiting) release()
    })
}

describe.each(SERVERS)('on %s', (server) => {
  const openDatabase = useServer(server)

  describe.each(DRIVERS)('$name', (driver) => {
    async function open(): Promise<Session> {
      const { db, config } = await openDatabase()
      const session = db ? driver.open(db) : driver.openNative(config)
      onTestFinished(() => session.end())
      await session.createTables()
      return session
    }

    test('builds a schema whose constraints and indexes are real', async () => {
      const session = await open()
      await session.insert('author', { name: 'Woolf' })
      await expect(session.insert('author', { name: 'Woolf' })).rejects.toMatchObject({
        code: '23505',
        table: 'author',
      })
      await expect(session.insert('author', { name: null })).rejects.toMatchObject({ code: '23502', column: 'name' })
      await expect(session.insert('book', { author_id: 9, title: 'x' })).rejects.toMatchObject({ code: '23503' })
      await expect(session.dropTable('author')).rejects.toMatchObject({ code: '2BP01' })
      expect(await session.raw(`select indexname from pg_indexes where tablename = 'book' order by 1`)).toEqual([
        { indexname: 'book_pkey' },
        { indexname: 'book_title' },
      ])
    })

    test('introspects the schema as it changes', async () => {
      const session = await open()
      await session.addColumn('book', 'isbn')
      const { book } = await session.describeTables()
      expect(Object.fromEntries(book.map(({ name, nullable }) => [name, nullable]))).toEqual({
        id: false,
        author_id: false,
        title: false,
        isbn: true,
      })
      await session.dropTable('book')
      expect(Object.keys(await session.describeTables())).toEqual(['author'])
    })

    test('creates, reads, updates and deletes, with RETURNING', async () => {
      const session = await open()
      const name = `Flann O'Brien "🦋"; --`
      const created = await session.insert('author', { name })
      expect(created).toEqual({ id: 1, name, visits: 1, profile: null, tags: null })
      await session.insert('book', { author_id: 1, title: 'The Third Policeman' })
      expect(await session.select('author')).toEqual([created])
      expect(await session.update('author', 1, { visits: 7 })).toEqual([{ ...created, visits: 7 }])
      expect(await session.update('author', 2, { visits: 7 })).toEqual([])
      expect(await session.remove('author', 1)).toBe(1)
      expect(await session.remove('author', 1)).toBe(0)
      expect(await session.select('book')).toEqual([])
    })

    test('joins', async () => {
      const session = await open()
      for (const name of ['Woolf', 'Socrates']) await session.insert('author', { name })
      for (const title of ['The Waves', 'Orlando']) await session.insert('book', { author_id: 1, title })
      expect(await session.titlesByAuthor()).toEqual([
        { name: 'Socrates', title: null },
        { name: 'Woolf', title: 'Orlando' },
        { name: 'Woolf', title: 'The Waves' },
      ])
    })

    test('upserts from many connections without losing one', async () => {
      const session = await open()
      const visits = await Promise.all(Array.from({ length: 8 }, () => session.visit('Woolf')))
      expect(visits.map((row) => row.visits).sort()).toEqual([1, 2, 3, 4, 5, 6, 7, 8])
      expect(await names(session)).toEqual(['Woolf'])
    })

    test('stores and searches JSON', async () => {
      const session = await open()
      const profile = { home: { country: 'FR', city: 'Besançon' }, prizes: [1.5, null, true] }
      expect(await session.insert('author', { name: 'Hugo', profile })).toMatchObject({ profile })
      await session.insert('author', { name: 'Woolf', profile: { home: { country: 'GB' } } })
      expect(await session.namesInCountry('FR')).toEqual(['Hugo'])
    })

    test('stores and searches arrays', async () => {
      const session = await open()
      const tags = ['poet', 'a,b', '{"quoted"}', 'NULL', null]
      expect(await session.insert('author', { name: 'Hugo', tags })).toMatchObject({ tags })
      expect(await session.insert('author', { name: 'Woolf', tags: [] })).toMatchObject({ tags: [] })
      expect(await session.namesWithTag('a,b')).toEqual(['Hugo'])
    })

    test('undoes only the nested transaction that fails', async () => {
      const session = await open()
      await session.transaction(async (outer) => {
        await outer.insert('author', { name: 'outer' })
        await outer.transaction((inner) => inner.insert('author', { name: 'kept' }))
        const failing = outer.transaction(async (inner) => {
          await inner.transaction((deepest) => deepest.insert('author', { name: 'undone' }))
          await inner.insert('author', { name: 'outer' })
        })
        await expect(failing).rejects.toMatchObject({ code: '23505' })
        await outer.insert('author', { name: 'after' })
      })
      expect(await names(session)).toEqual(['outer', 'kept', 'after'])
    })

    test('keeps concurrent transactions apart, and one that throws leaves nothing', async () => {
      const session = await open()
      const [inserted, read] = [barrier(2), barrier(2)]
      const seen: Record<string, unknown> = {}
      const write = (name: string) =>
        session.transaction(async (inner) => {
          await inner.insert('author', { name })
          await inserted()
          seen[name] = await names(inner)
          await read()
          if (name === 'throws') throw new Error('on purpose')
        })
      const outcomes = await Promise.allSettled([write('throws'), write('commits')])
      expect(outcomes).toMatchObject([{ reason: { message: 'on purpose' } }, { status: 'fulfilled' }])
      expect(seen).toEqual({ throws: ['throws'], commits: ['commits'] })
      expect(await names(session)).toEqual(['commits'])
    })

    test('makes a writer wait for the transaction that holds its row', async () => {
      const session = await open()
      await session.visit('Woolf')
      const { waiter } = await session.transaction(async (inner) => {
        await inner.update('author', 1, { visits: 10 })
        const waiter = session.visit('Woolf')
        await waitForBlocked(session.raw, 'transactionid')
        return { waiter }
      })
      expect(await waiter).toMatchObject({ visits: 11 })
    })

    test('fails one of two transactions in deadlock', async () => {
      const session = await open()
      for (const name of ['first', 'second']) await session.visit(name)
      const locked = barrier(2)
      const lock = (first: number, second: number) =>
        session.transaction(async (inner) => {
          await inner.raw(`set local deadlock_timeout = '20ms'`)
          await inner.update('author', first, { visits: 2 })
          await locked()
          await inner.update('author', second, { visits: 2 })
          return 'committed'
        })
      const outcomes = await Promise.all([lock(1, 2), lock(2, 1)].map((run) => run.catch((error) => error.code)))
      expect(outcomes.sort()).toEqual(['40P01', 'committed'])
    })

    test('streams every row in order', async () => {
      const session = await open()
      const numbers = []
      for await (const { n } of session.stream('select generate_series(1, 1000) as n', 64)) numbers.push(n)
      expect(numbers).toEqual(Array.from({ length: 1000 }, (_, index) => index + 1))
    })

    test('streams lazily, and can stop early', async () => {
      const session = await open()
      await session.raw('create sequence produced')
      for await (const { n } of session.stream(
        `select nextval('produced')::int as n from generate_series(1, 50000)`,
        10,
      )) {
        if (n === 25) break
      }
      const [{ produced }] = await session.raw('select last_value::int as produced from produced')
      expect(produced).toBeGreaterThanOrEqual(25)
      expect(produced).toBeLessThan(1000)
    })

    test('streams uncommitted rows inside a transaction', async () => {
      const session = await open()
      const streamed: unknown[] = []
      await session.transaction(async (inner) => {
        await inner.insert('author', { name: 'Woolf' })
        for await (const row of inner.stream('select name from author', 10)) streamed.push(row)
      })
      expect(streamed).toEqual([{ name: 'Woolf' }])
    })

    test('reports an error in the middle of a stream', async () => {
      const session = await open()
      const drain = async () => {
        for await (const _ of session.stream('select 1 / (50 - n) from generate_series(1, 99) n', 10));
      }
      await expect(drain()).rejects.toMatchObject({ code: '22012' })
      expect(await names(session)).toEqual([])
    })

    test('cancels a running query', async () => {
      const session = await open()
      const error = await session.cancel('select pg_sleep(600)', () => waitForBlocked(session.raw, 'PgSleep'))
      expect(String(error)).toMatch(/canceling statement due to user request|Defined query timeout/)
      const sleepers = `select pid from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`
      await expect.poll(() => session.raw(sleepers), { timeout: 20_000 }).toEqual([])
    })
  })
})
