/** `DURABLE_KILLS=200` runs more than the few of CI, and `DURABLE_SEED` picks others. */
import { Random } from '@mayfly/base'
import { expect, onTestFinished, test } from 'vitest'
import { connect, query, type Server, startServer } from '../durable/server.ts'
import { temporaryFolder } from '../support/programs.ts'

const KILLS = Number(process.env.DURABLE_KILLS ?? 3)
const SEED = Number(process.env.DURABLE_SEED ?? 1)
const MS_PER_KILL = 60_000
const [ACCOUNTS, BALANCE, CLIENTS, CHURN_ROWS] = [500, 1000, 4, 300]
const PHASES = ['transfers', 'recovery', 'checkpoint'] as const
/** About as many calls on files as each makes. */
const LATEST_CALL = { transfers: 40, recovery: 150, checkpoint: 150 }

const SCHEMA = `
  create extension amcheck;
  create table account (id int primary key, balance int not null, note text);
  create index on account (balance);
  insert into account select id, ${BALANCE}, repeat('x', 200) from generate_series(1, ${ACCOUNTS}) id;
  create table ledger (id text primary key, payer int, payee int, amount int);
  create table churn as select 0 as generation, n from generate_series(1, ${CHURN_ROWS}) n`
const TOTALS = `
  select sum(balance)::int, count(*) filter (where balance <> ${BALANCE} + coalesce(moved, 0))::int
  from account left join (
    select side.id, sum(side.amount) moved from ledger, lateral (values (payer, -amount), (payee, amount)) side (id, amount)
    group by 1) moves using (id)`
const amcheck = (which: string) => `
  select bt_index_parent_check(c.oid, true) from pg_class c join pg_am a on a.oid = relam
  where amname = 'btree' and relkind = 'i' and ${which};
  select relname, msg from pg_class c, verify_heapam(c.oid) where relkind in ('r', 't') and ${which}`
const CHANGED = "(c.oid >= 16384 or relname ~ '^pg_(class|type|depend)')"

test(
  `${KILLS} kills lose no acknowledged commit`,
  async () => {
    using folder = temporaryFolder()
    const random = new Random(SEED)
    const between = (least: number, most: number) => least + random.below(most - least + 1)
    const acknowledged = { transfers: [] as string[], generation: 0 }
    const kills = { transfers: 0, checkpoint: 0, recovery: 0, powerCuts: 0 }
    let server: Server
    onTestFinished(async () => void (await server.stop('SIGKILL')))

    async function verify(relations: string) {
      const kept = new Set((await query(server, 'select id from ledger')).flat())
      expect(acknowledged.transfers.filter((id) => !kept.has(id))).toEqual([])
      expect(await query(server, TOTALS)).toEqual([[ACCOUNTS * BALANCE, 0]])
      const [[generation, rows]] = await query(server, 'select min(generation), count(*)::int from churn')
      expect(generation).toBeGreaterThanOrEqual(acknowledged.generation)
      expect(rows).toBe(CHURN_ROWS)
      expect(await query(server, amcheck(relations))).toEqual([])
    }

    /** Runs until the server is gone. `strike` is called after `count` transfers. */
    async function work(round: number, count: number, strike: () => unknown) {
      const [churner, ...clients] = await Promise.all(Array.from({ length: CLIENTS + 1 }, () => connect(server)))
      let [begun, done] = [0, 0]
      const transfer = async (client) => {
        const [id, amount] = [`${round}-${begun++}`, between(-50, 50)]
        // In one order, so that none deadlocks.
        const [payer, payee] = [between(1, ACCOUNTS / 2), between(ACCOUNTS / 2 + 1, ACCOUNTS)]
        await client.query('begin')
        await client.query('update account set balance = balance - $2 where id = $1', [payer, amount])
        await client.query('update account set balance = balance + $2 where id = $1', [payee, amount])
        await client.query('insert into ledger values ($1, $2, $3, $4)', [id, payer, payee, amount])
        await client.query('commit')
        acknowledged.transfers.push(id)
        if (++done === count) strike()
      }
      // Files come and go, and so do segments of the log.
      const churn = async (client) => {
        const generation = acknowledged.generation + 1
        await client.query(`drop table churn;
          create table churn as select ${generation} as generation, n from generate_series(1, ${CHURN_ROWS}) n;
          create index on churn (n)`)
        acknowledged.generation = generation
        await client.query(generation % 8 ? 'vacuum account' : 'select pg_switch_wal()')
      }
      const repeat = async (step, client) => {
        for (;;) await step(client)
      }
      const endings = [repeat(churn, churner), ...clients.map((client) => repeat(transfer, client))]
      // Only the connection may fail, and never a statement.
      await Promise.all(endings.map((ending) => ending.catch((error) => expect(error.severity, error).toBeUndefined())))
    }

    async function checkpointAgainAndAgain() {
      const client = await connect(server)
      for (;;) await client.query('checkpoint')
    }

    for (let round = 0; kills.transfers + kills.checkpoint + kills.recovery < KILLS; round++) {
      const phase = PHASES[round % PHASES.length]
      const powerCut = round % 2 === 0 ? random.below(2 ** 32) : undefined
      const sync = ['always', 'always', 'always', 'second', powerCut === undefined ? 'never' : 'always'][
        random.below(5)
      ]
      const sabotage = { phase, at: between(1, LATEST_CALL[phase]), powerCut }
      server = await startServer(folder.path, ['--schema', SCHEMA, '--sync', sync], { sabotage })

      if (phase === 'recovery') await server.stop('SIGKILL')
      else {
        await verify(CHANGED)
        const before = structuredClone(acknowledged)
        await work(round, between(10, 80), () => {
          // From outside, it may strike in the middle of a write.
          server.child.kill(phase === 'transfers' && powerCut === undefined ? 'SIGKILL' : 'SIGUSR2')
          if (phase === 'checkpoint') checkpointAgainAndAgain().catch(() => {})
        })
        // The last second may be lost, but all else must hold.
        if (sync === 'second' && powerCut !== undefined) Object.assign(acknowledged, before)
      }
      const { status, stderr } = await server.ended
      expect(status, stderr).toBe('SIGKILL')
      expect(stderr).not.toContain('crashed')
      // A recovery that was over before its kill does not count.
      if (phase === 'recovery' && server.url) continue
      kills[phase]++
      if (powerCut !== undefined) kills.powerCuts++
    }

    server = await startServer(folder.path)
    await verify('true')
    expect(await server.stop()).toMatchObject({ status: 0 })
    console.log(`Seed ${SEED}: ${JSON.stringify(kills)}, ${acknowledged.transfers.length} transfers`)
  },
  (KILLS + 1) * MS_PER_KILL,
)
