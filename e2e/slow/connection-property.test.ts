/**
 * Real drivers open, end and drop connections around resets, snapshots and closes. They must hear only what they hear
 * from native PostgreSQL, or what the manual says of a reset or a close, and must leave nothing behind.
 * Seeded: CONNECTION_SEQUENCES is how many to run, and CONNECTION_SEED is the first seed.
 */
import { createHook } from 'node:async_hooks'
import { once } from 'node:events'
import { connect } from 'node:net'
import { isOwnTimer, Random } from '@mayfly/base'
import { createTestDb } from 'mayflydb'
import { serialize } from 'pg-protocol'
import { afterAll, expect, onTestFinished, test, vi } from 'vitest'
import { lacks } from '../../packages/core/test/support/provider.ts'
import { DRIVERS } from '../connections/drivers.ts'
import { describeSequence, generateSequence } from '../connections/sequence.ts'
import { Tap } from '../connections/tap.ts'
import { NO_PASSWORD, type Reference, Trial } from '../connections/trial.ts'
import { Visitor, WORK } from '../connections/visitor.ts'
import { startNativePostgres } from '../support/native-postgres.ts'

const SEQUENCES = Number(process.env.CONNECTION_SEQUENCES ?? 80)
const FIRST_SEED = Number(process.env.CONNECTION_SEED ?? 1)
/** Only what hangs or leaks takes this long. */
const PATIENCE = { timeout: 30_000, interval: 2 }
const OTHER_BACKENDS = `
  select pid, state, query from pg_stat_activity
  where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()`

const native = await startNativePostgres()
afterAll(() => native.stop())

const VENUES = { main: { thread: 'main' }, worker: { thread: 'worker' }, server: { server: native.url } }

const reference: Reference = {}
for (const driver of Object.keys(DRIVERS)) {
  reference[driver] = {}
  for (const work of Object.keys(WORK)) {
    const visitor = new Visitor(driver, native.config)
    await visitor.do(work)
    await visitor.leave('end')
    await vi.waitUntil(() => visitor.taps.every(({ isClosed }) => isClosed), PATIENCE)
    const errors = visitor.taps.flatMap((tap) => tap.errors.map(({ error }) => error))
    reference[driver][work] = { outcome: visitor.jobs[0].outcome, errors }
  }
}

/** The sessions that are opened in this thread from now on. */
function watchSessions(db) {
  const openSession = vi.spyOn(db[Symbol.for('mayflydb.database')].doorway, 'openSession')
  onTestFinished(() => openSession.mockRestore())
  return () => openSession.mock.results.filter(({ type, value }) => type === 'return' && !value.ended)
}

/** The timers that Mayfly sets in this thread from now on, and that would keep it running. */
function watchTimers() {
  const timers = []
  const hook = createHook({ init: (_id, type, _cause, timer) => type === 'Timeout' && timers.push(timer) }).enable()
  onTestFinished(() => void hook.disable())
  return () => timers.filter((timer) => isOwnTimer(timer) && timer.hasRef() && !timer._destroyed)
}

test('the drivers get their answers from native PostgreSQL', () => {
  for (const outcomes of Object.values(reference)) {
    expect(outcomes).toMatchObject({
      several: { outcome: '[[1],[2],[3]]', errors: [] },
      failing: { outcome: '22012', errors: ['22012'] },
      transaction: { outcome: '[2]', errors: [] },
    })
  }
})

test('native PostgreSQL objects to a goodbye in place of the password', async () => {
  const socket = connect({ host: native.config.host, port: native.config.port })
  const tap = new Tap(socket)
  socket.write(serialize.startup({ user: native.config.user }))
  await once(socket.end(serialize.end()), 'close')
  expect(tap).toMatchObject({ brokeOffLogin: true, errors: [{ error: NO_PASSWORD }] })
})

test.for(Array.from({ length: SEQUENCES }, (_, index) => FIRST_SEED + index))('seed %i', async (seed) => {
  const sequence = generateSequence(new Random(seed))
  const story = describeSequence(sequence)
  const db = await createTestDb(VENUES[sequence.venue])
  onTestFinished(() => db.close())
  const [liveSessions, liveTimers] = [watchSessions(db), watchTimers()]
  const eventually = (read, expected, what) =>
    vi.waitFor(async () => expect(await read(), `${what} ${story}`).toEqual(expected), PATIENCE)

  const trial = new Trial(db, sequence.venue === 'server' || lacks.lastingBackends)
  let ending = 'hangs'
  trial.run(sequence.steps).then(
    () => (ending = 'finished'),
    (error) => (ending = error.stack),
  )
  await eventually(() => ending, 'finished', 'the sequence')
  await eventually(() => trial.openConnections, 0, 'open connections')
  expect(trial.differencesFrom(reference), story).toEqual([])

  await eventually(() => liveSessions().length, 0, 'sessions')
  if (!trial.isClosed) await eventually(async () => (await db.query(OTHER_BACKENDS)).rows, [], 'backends')
  await db.close()
  await eventually(() => liveTimers().length, 0, 'timers')
})
