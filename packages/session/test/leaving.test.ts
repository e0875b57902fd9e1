import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { databaseOf } from '@mayfly/core'
import pg from 'pg'
import { serialize } from 'pg-protocol'
import { describe, expect, test } from 'vitest'
import { connect, open, outcome, untilActivity, value } from '../../core/test/support/clients.ts'
import { query, RawClient } from './support/raw-client.ts'

/** Enough for a reset to put its question, which no backend answers before the event loop turns. */
const MICROTASKS = 100
/** After this, a reset has to ask the backend about the session. */
const SETTING = "set work_mem = '5MB'"

async function microtasks(count) {
  for (let turn = 0; turn < count; turn++) await undefined
}

/** A client, with the code of each error that it is sent. */
async function watched(target, sql = SETTING) {
  const client = await connect(target)
  await client.query(sql)
  const heard = []
  client.connection.on('errorMessage', ({ code }) => heard.push(code))
  const { stream } = client.connection
  return { client, stream, heard, closed: new Promise((resolve) => stream.on('close', resolve)) }
}

test('a reset ends though a client drops while its session is being read', async () => {
  const db = await open()
  const { stream } = await watched(db)
  const resetting = outcome(db.reset())
  await microtasks(MICROTASKS)
  stream.destroy()
  expect(await resetting).toBe('ok')
  expect(await value(db, 'select 1')).toBe(1)
})

describe.each(['config', 'url'])('through %s', (way) => {
  test.for(['reset', 'snapshot', 'close'])('a pool that has ended hears nothing of a %s', async (action) => {
    const db = await open()
    const pool = new pg.Pool(way === 'url' ? { connectionString: db.url } : db.config)
    const heard = []
    pool.on('error', (error) => heard.push(error.message))
    await pool.query(SETTING)
    const removed = new Promise((resolve) => pool.on('remove', resolve))
    await pool.end()
    await db[action]()
    await removed
    expect(heard).toEqual([])
  })

  test('a client that has closed its half hears nothing of a reset', async () => {
    const db = await open()
    const { stream, heard, closed } = await watched(db[way])
    stream.end()
    await Promise.all([db.reset(), closed])
    expect(heard).toEqual([])
  })

  test('a client that has closed its half is not left waiting by a quiet close', async () => {
    const db = await open()
    const { stream, heard, closed } = await watched(db[way])
    stream.end()
    await Promise.all([databaseOf(db).close({ quietly: true }), closed])
    expect(heard).toEqual([])
  })

  test('a client that ends during a reset hears nothing of a close', async () => {
    const db = await open()
    const { client, heard } = await watched(db[way])
    const resetting = outcome(db.reset())
    await microtasks(MICROTASKS)
    await Promise.all([client.end(), db.close(), resetting])
    expect(heard).toEqual([])
  })

  test.for(['reset', 'snapshot'])('a quiet close during a %s is told only to a client that asks', async (action) => {
    const db = await open()
    const { client, heard } = await watched(db[way], 'listen news')
    await db.reset()
    await client.query(SETTING)
    const interrupting = outcome(db[action]())
    await microtasks(MICROTASKS)
    await Promise.all([databaseOf(db).close({ quietly: true }), interrupting])
    expect(heard).toEqual([])
    expect(await outcome(client.query('select 1'))).toBe('57P01')
  })
})

test('a reset cancels each of the statements that a client sent before its goodbye', async () => {
  const db = await open()
  const client = await RawClient.connect(db.url)
  const sleep = query('select pg_sleep(1000)')
  const answers = client.send([sleep, sleep, serialize.end()], /^closed/)
  await untilActivity(db, "wait_event = 'PgSleep'")
  await db.reset()
  expect((await answers).filter((answer) => answer.startsWith('error'))).toEqual(['error 57014', 'error 57014'])
})

test('an in-process stream that is destroyed while it connects does not connect', async () => {
  const stream = (await open()).config.stream()
  const events = []
  stream.on('connect', () => events.push('connect'))
  await once(stream.connect().destroy(), 'close')
  await setTimeout()
  expect(events).toEqual([])
})

test('an in-process stream keeps what is written while it connects', async () => {
  const db = await open()
  const stream = db.config.stream().connect()
  stream.end(Buffer.concat([serialize.startup({ user: 'postgres', database: db.name }), query("select 'reached'")]))
  expect(Buffer.concat(await stream.toArray()).toString()).toContain('reached')
})
