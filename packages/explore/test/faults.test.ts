import { randomUUID } from 'node:crypto'
import { expect, onTestFinished, test, vi } from 'vitest'
import { outcome, value } from '../../core/test/support/clients.ts'
import { balanceIs, COMPLETE, caught, openBank, transaction } from './support.ts'

const FAULT = 'MAYFLY_FAULT_FOUND'
const add = (client, id, amount) =>
  client.query('update account set balance = balance + $1 where id = $2', [amount, id])
const transfer = (client) => add(client, 1, -10).then(() => add(client, 2, 10))

test('a transfer needs a transaction, and a client without a listener gets a warning', async () => {
  const db = await openBank()
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const conserved = async () => expect(await value(db, 'select sum(balance)::int from account')).toBe(200)
  const { message } = await caught(FAULT, (options) => db.exploreFaults(() => transfer(db), conserved, options))
  expect(message.split('\n\n').slice(0, 2).join('\n')).toMatchInlineSnapshot(`
    "A fault at statement 1 breaks the check: it runs, and the connection is lost before its answer.
         task
     1   update account set balance = balance + $1 where id = $2
         [ '-10', '1' ]
         -> 1 row
         FAULT: it runs, and the connection is lost before its answer
     2   threw: Connection terminated unexpectedly"
  `)

  const endings = new Set()
  const check = (result) => endings.add(result.reason?.code ?? result.reason?.message) && conserved()
  expect(await db.exploreFaults(() => transaction(db.pool, transfer), check)).toEqual({ runs: 13, complete: true })
  expect([...endings]).toEqual([undefined, '57014', 'Connection terminated unexpectedly'])
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/no 'error' listener/))
  await balanceIs(db, 100)()
})

test('a retry must be idempotent', async () => {
  const db = await openBank()
  await db.query('create unique index on audit (note)')
  const retried = (work) => () => {
    const key = randomUUID()
    return work(key).catch(() => work(key))
  }
  const charge = retried(() => add(db, 1, -10))
  const error = await caught(FAULT, (options) => db.exploreFaults(charge, balanceIs(db, 90), options))
  expect(error.message).toMatch(/statement 1 breaks the check: it runs, and the connection is lost/)

  const chargeOnce = retried((key) =>
    db.query(`with fresh as (insert into audit values ('${key}') on conflict do nothing returning 1)
              update account set balance = balance - 10 from fresh where id = 1`),
  )
  expect(await db.exploreFaults(chargeOnce, balanceIs(db, 90))).toEqual(COMPLETE)
  expect(await outcome(db.exploreFaults(chargeOnce, balanceIs(db, 90), { replay: error.replay }))).toBe(
    'MAYFLY_REPLAY_MISMATCH',
  )
})

test('a check that fails without a fault says so, and a task that keeps changing is refused', async () => {
  const db = await openBank()
  const error = await caught(FAULT, (options) => db.exploreFaults(() => transfer(db), balanceIs(db, 0), options))
  expect(error.message).toMatch(/^The check fails even without a fault/)
  let run = 0
  expect(
    await outcome(
      db.exploreFaults(
        () => db.query(`select ${'1, '.repeat(run++)} 1`),
        () => {},
      ),
    ),
  ).toBe('MAYFLY_NOT_REPEATABLE')
})
