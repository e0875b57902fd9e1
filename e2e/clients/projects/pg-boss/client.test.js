import assert from 'node:assert/strict'
import { test } from 'node:test'
import { withQueue } from './recipe.js'

const WORKERS = 3
const JOBS = 30
const POLLING = { pollingIntervalSeconds: 0.5, batchSize: 5 }

test('competing workers do each job once', () =>
  withQueue(async (startBoss, db) => {
    const bosses = await Promise.all(Array.from({ length: WORKERS }, startBoss))
    const numbers = Array.from({ length: JOBS }, (_, number) => number)
    for (const number of numbers) await bosses[0].send('mail', { number })

    const done = []
    const busy = new Set()
    const allBusy = Promise.withResolvers()
    const allDone = Promise.withResolvers()
    for (const boss of bosses) {
      await boss.work('mail', POLLING, async (jobs) => {
        // No batch ends until every worker holds one, so they do overlap.
        if (busy.add(boss).size === WORKERS) allBusy.resolve()
        await allBusy.promise
        if (done.push(...jobs.map(({ data }) => data.number)) >= JOBS) allDone.resolve()
      })
    }
    await allDone.promise
    await Promise.all(bosses.map((boss) => boss.stop()))

    assert.deepEqual(
      done.sort((a, b) => a - b),
      numbers,
    )
    const { rows } = await db.query(`select state, count(*)::int from pgboss.job where name = 'mail' group by state`)
    assert.deepEqual(rows, [{ state: 'completed', count: JOBS }])
  }))

test("a fetch skips the job that another's open transaction has taken, until that rolls back", () =>
  withQueue(async (startBoss, db) => {
    const boss = await startBoss()
    const urgent = await boss.send('mail', {}, { priority: 1 })
    const other = await boss.send('mail', {})
    const take = async (options) => (await boss.fetch('mail', options)).map(({ id }) => id)

    const client = await db.pool.connect()
    await client.query('begin')
    assert.deepEqual(await take({ db: { executeSql: (text, values) => client.query(text, values) } }), [urgent])
    assert.deepEqual(await take(), [other])
    assert.deepEqual(await take(), [])
    await client.query('rollback')
    client.release()
    assert.deepEqual(await take(), [urgent])
  }))
