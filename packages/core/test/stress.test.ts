/** Seeded. `npm run stress` runs the long form; STRESS_SEED picks another first seed. */
import { once } from 'node:events'
import { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import pg from 'pg'
import copy from 'pg-copy-streams'
import { expect, test } from 'vitest'
import { Random } from '../../base/src/random.ts'
import { createTestDb } from '../src/create-test-db.ts'
import { connect, open, outcome, untilActivity, value } from './support/clients.ts'
import { lacks } from './support/provider.ts'

const ROUNDS = Number(process.env.STRESS_RUNS ?? 1)
const FIRST_SEED = Number(process.env.STRESS_SEED ?? 1)
const [DATABASES, WORKERS, STEPS, ACCOUNTS, BALANCE] = [4, 16, 50, 6, 100]
/** Each database's sequence counts within a range of its own. */
const RANGE = 1_000_000

const options = {
  settings: { deadlock_timeout: '10ms' },
  schema: `
    create table account (id int primary key, balance int not null);
    insert into account select n, ${BALANCE} from generate_series(1, ${ACCOUNTS}) n;
    create table entry (id bigint generated always as identity, owner int not null, account int references account, amount int)`,
}

/** What a transfer may meet: a conflict, a cancel, a reset, a dropped socket or a closed database. */
const EXPECTED =
  /^(ok|40001|40P01|57014|25P02|57P01|28P01|MAYFLY_CLOSED|Connection terminated.*|Client .* is not queryable|ECONNRESET|EPIPE|ERR_STREAM.*)$/

const AUDIT = `
  select (select sum(balance)::int from account) as total,
    (select count(*)::int from account a where balance <> ${BALANCE} + (select coalesce(sum(amount), 0) from entry where account = a.id)) as unbalanced,
    (select count(*)::int from entry where owner <> $1 or id / ${RANGE} <> $1) as foreign_rows,
    (select array_agg(rolname::text) from pg_roles where rolname ~ '^owner') as roles,
    (select array_agg(unnest) from pg_db_role_setting, unnest(setconfig)) as settings`

async function audit(db, owner) {
  expect((await db.query(AUDIT, [owner])).rows).toEqual([
    {
      total: ACCOUNTS * BALANCE,
      unbalanced: 0,
      foreign_rows: 0,
      roles: [`owner${owner}`],
      settings: [`app.owner=${owner}`],
    },
  ])
}

async function openBank(owner) {
  const db = await createTestDb(options)
  await db.query(
    `create role owner${owner}; alter role postgres set app.owner = ${owner}; alter table entry alter id restart with ${owner * RANGE}`,
  )
  return { db, owner, snapshot: await db.snapshot() }
}

async function transfer(client, owner, random) {
  const amount = 1 + random.below(20)
  await client.query(`begin isolation level ${['read committed', 'repeatable read', 'serializable'][random.below(3)]}`)
  for (const change of [amount, -amount]) {
    const account = 1 + random.below(ACCOUNTS)
    await client.query({
      name: 'move',
      text: 'update account set balance = balance + $1 where id = $2',
      values: [change, account],
    })
    await client.query(
      "insert into entry (owner, account, amount) values (current_setting('app.owner')::int, $1, $2)",
      [account, change],
    )
  }
  expect(await value(client, 'show app.owner')).toBe(String(owner))
  await client.query('commit')
}

test.skipIf(lacks.ownServer).each(Array.from({ length: ROUNDS }, (_, round) => FIRST_SEED + round))(
  'transfers amid resets, cancels, drops and closes keep every total (seed %i)',
  async (seed) => {
    const banks = await Promise.all(Array.from({ length: DATABASES }, (_, index) => openBank(index + 1)))
    let [owners, committed] = [DATABASES, 0]
    const clients = new Set()

    async function disturb(slot, random) {
      const bank = banks[slot]
      const victim = [...clients][random.below(clients.size)]
      const choice = random.below(10)
      if (choice < 2) await bank.db.reset(bank.snapshot)
      else if (choice < 3) {
        bank.snapshot = await bank.db.snapshot()
        await using fork = await createTestDb({ from: bank.snapshot })
        await audit(fork, bank.owner)
      } else if (choice < 4) {
        const fresh = await openBank(++owners)
        await banks.splice(slot, 1, fresh)[0].db.close()
      } else if (choice < 7) victim?.connection.stream.destroy()
      else if (victim) await bank.db.query('select pg_cancel_backend($1)', [victim.processID])
    }

    async function work(random) {
      const slot = random.below(DATABASES)
      let [client, owner] = []
      for (let step = 0; step < STEPS; step++) {
        const attempt = async () => {
          if (random.below(12) === 0) return disturb(random.below(DATABASES), random)
          if (!client) {
            const { db } = banks[slot]
            owner = banks[slot].owner
            client = new pg.Client(random.below(2) ? db.config : db.url).on('error', () => {})
            await client.connect()
            clients.add(client)
          }
          await transfer(client, owner, random)
          committed++
        }
        const result = await outcome(attempt())
        expect(result).toMatch(EXPECTED)
        if (result === 'ok' || !client || (clients.has(client) && (await outcome(client.query('rollback'))) === 'ok'))
          continue
        clients.delete(client)
        await client.end()
        client = undefined
      }
      clients.delete(client)
      await client?.end()
    }

    await Promise.all(Array.from({ length: WORKERS }, (_, worker) => work(new Random(seed * 1000 + worker))))
    expect(committed).toBeGreaterThan((WORKERS * STEPS) / 5)
    for (const { db, owner } of banks) await audit(db, owner).finally(() => db.close())
  },
)

test.each(['config', 'url'])(
  'through %s, a million rows wait for a reader that has stalled, and then all arrive',
  async (way) => {
    const db = await open()
    const client = await connect(db[way])
    let lines = 0
    const reader = new Writable({
      write(chunk, _, done) {
        const first = lines === 0
        for (const byte of chunk) if (byte === 10) lines++
        if (first) this.emit('stalled', done)
        else done()
      },
    })
    const reading = pipeline(
      client.query(copy.to("copy (select generate_series(1, 1000000), repeat('x', 30)) to stdout")),
      reader,
    )
    const [carryOn] = await once(reader, 'stalled')
    await untilActivity(db, "wait_event = 'ClientWrite'")
    expect(await value(db, 'select tuples_processed::int from pg_stat_progress_copy')).toBeLessThan(500_000)
    carryOn()
    await reading
    expect(lines).toBe(1_000_000)
  },
)

test.skipIf(lacks.engine)(
  'a query that exhausts memory gives 53200, and its connection and other databases live',
  async () => {
    const [db, other] = [await open(), await open({ schema: 'create table t as select 1 as n' })]
    const client = await connect(db)
    const hoard = Array.from({ length: 8 }, () => 'repeat(md5(random()::text), 10000000)').join()
    expect(await outcome(client.query(`select num_nonnulls(${hoard})`))).toBe('53200')
    expect([await value(client, 'select 1'), await value(other, 'table t')]).toEqual([1, 1])
    expect(await value(await connect(db), "select length(repeat('x', 1000000))")).toBe(1_000_000)
  },
)
