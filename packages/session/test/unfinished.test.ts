import { databaseOf } from '@mayfly/core'
import { expect, test } from 'vitest'
import { connect, open, outcome, untilBlocked } from '../../core/test/support/clients.ts'
import { describeStatement, flush, parse, query, RawClient } from './support/raw-client.ts'

const schema = 'create table t (n int)'
const READ = { name: 'read', text: 'select n from t where n = $1', values: [7] }

const unfinished = async (db) => (await databaseOf(db).report(0)).unfinished

async function lockTable(db) {
  const holder = await connect(db)
  await holder.query('begin; lock t')
  return holder
}

test('a statement that waits for a lock is running, until it ends', async () => {
  const db = await open({ schema })
  const [holder, client] = [await lockTable(db), await connect(db)]
  const reading = client.query(READ)
  await untilBlocked(db)
  expect(await unfinished(db)).toEqual([
    { sql: READ.text, params: ['7'], connection: client.processID, progress: 'running' },
  ])
  await Promise.all([holder.query('commit'), reading])
  expect(await unfinished(db)).toEqual([])
})

test('so is one that waits while it is prepared again after a reset', async () => {
  const db = await open({ schema })
  const client = await connect(db)
  await client.query(READ)
  await db.reset()
  const holder = await lockTable(db)
  const reading = client.query(READ)
  await untilBlocked(db)
  expect(await unfinished(db)).toMatchObject([{ sql: READ.text, progress: 'running' }])
  await Promise.all([holder.query('commit'), reading])
  expect(await unfinished(db)).toEqual([])
})

test('so is one that a driver has only asked to describe, and what was sent behind it is queued', async () => {
  const db = await open({ schema })
  const [holder, client] = [await lockTable(db), await RawClient.connect(db.url)]
  const answers = client.send([parse('', READ.text), describeStatement(''), flush(), query('select 2')])
  await untilBlocked(db)
  expect(await unfinished(db)).toMatchObject([
    { sql: READ.text, progress: 'running' },
    { sql: 'select 2', progress: 'queued' },
  ])
  await Promise.all([holder.query('commit'), answers])
  await client.end()
})

test('one at a breakpoint is held; if its connection closes, it is remembered until the next reset', async () => {
  const db = await open({ schema })
  const client = await connect(db)
  const breakpoint = db.breakpoint('from t')
  const reading = outcome(client.query(READ))
  await breakpoint.reached
  expect(await unfinished(db)).toMatchObject([{ sql: READ.text, params: ['7'], progress: 'held' }])
  await Promise.all([client.end(), reading])
  await expect.poll(() => unfinished(db), { timeout: 30_000 }).toMatchObject([{ sql: READ.text, progress: 'cut off' }])
  await db.reset()
  expect(await unfinished(db)).toEqual([])
})
