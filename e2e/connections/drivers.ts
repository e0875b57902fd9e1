/** Real drivers behind one face. Every connection that they make is tapped. */
import { once } from 'node:events'
import { Socket } from 'node:net'
import pg from 'pg'
import postgres from 'postgres'
import { Tap } from './tap.ts'

const POOL_SIZE = 2

export interface Driver {
  /** Resolves to the values of the first row. */
  query(text: string, values?: unknown[], name?: string): Promise<unknown[]>
  /** Runs the statements on one connection, and rolls back. */
  transaction(texts: string[]): Promise<unknown[]>
  end(): Promise<unknown>
}

/** `config` is one for `pg`, and connects in process if it has `stream`. */
type Open = (config: pg.ClientConfig, taps: Tap[], onError: (error: Error) => void) => Driver

function tapped(config, taps) {
  const stream = config.stream?.() ?? new Socket()
  taps.push(new Tap(stream))
  return stream
}

const firstRow = (rows) => Object.values(rows[0] ?? {})
const queryOn = (client) => async (text, values, name) => firstRow((await client.query({ text, values, name })).rows)

async function rolledBack(query, texts) {
  try {
    let row: unknown[] = []
    for (const text of ['begin', ...texts]) row = await query(text)
    return row
  } finally {
    await rollBack(query)
  }
}

/** A reset may cancel this too, and the connection must not go on in a failed transaction. */
function rollBack(query) {
  return query('rollback').catch((error) => (error.code === '57014' ? rollBack(query) : Promise.reject(error)))
}

/** Runs each piece of work after the last, as one connection must. */
function inTurn() {
  let last: Promise<unknown> = Promise.resolve()
  return (work) => {
    const result = last.then(work)
    last = result.catch(() => {})
    return result
  }
}

export const DRIVERS: Record<string, Open> = {
  'pg.Pool'(config, taps, onError) {
    const pool = new pg.Pool({ ...config, max: POOL_SIZE, stream: () => tapped(config, taps) })
    // The pool does not listen to a client that it has lent.
    pool.on('error', onError).on('connect', (client) => client.on('error', onError))
    return {
      query: queryOn(pool),
      async transaction(texts) {
        const client = await pool.connect()
        return rolledBack(queryOn(client), texts).finally(() => client.release())
      },
      end: () => pool.end(),
    }
  },

  // Unlike a pool, it can be ended while it connects, or in the middle of a statement.
  'pg.Client'(config, taps, onError) {
    const client = new pg.Client({ ...config, stream: () => tapped(config, taps) }).on('error', onError)
    const connected = client.connect()
    connected.catch(() => {})
    const next = inTurn()
    const whenFree = (work) => next(() => connected.then(work))
    return {
      query: (...args) => whenFree(() => queryOn(client)(...args)),
      transaction: (texts) => whenFree(() => rolledBack(queryOn(client), texts)),
      end: () => client.end(),
    }
  },

  'postgres.js'(config, taps) {
    const { host, port, user, password, database } = config
    async function socket() {
      const stream = tapped(config, taps)
      const closed = once(stream, 'close').then(() => Promise.reject(new Error('closed while connecting')))
      await Promise.race([once(stream.setNoDelay(true).connect(port, host), 'connect'), closed])
      return stream
    }
    const sql = postgres({ host, port, user, password, database, socket, max: POOL_SIZE, ssl: false, onnotice() {} })
    const run = (on) => async (text, values, name) =>
      firstRow(await on.unsafe(text, values, { prepare: Boolean(name) }))
    return {
      query: run(sql),
      async transaction(texts) {
        const reserved = await sql.reserve()
        return rolledBack(run(reserved), texts).finally(() => reserved.release())
      },
      end: () => sql.end(),
    }
  },
}
