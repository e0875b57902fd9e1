import { expect, test } from 'vitest'
import { connect, open, outcome, value } from '../../core/test/support/clients.ts'

/** Enough for a reset to put its question, which no backend answers before the event loop turns. */
const MICROTASKS = 100

test('a reset ends though a client drops while its session is being read', async () => {
  const db = await open()
  const client = await connect(db)
  await client.query("set work_mem = '5MB'")
  const resetting = outcome(db.reset())
  for (let turn = 0; turn < MICROTASKS; turn++) await undefined
  client.connection.stream.destroy()
  expect(await resetting).toBe('ok')
  expect(await value(db, 'select 1')).toBe(1)
})
