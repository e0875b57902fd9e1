import { withTestDb } from 'mayflydb'
import pg from 'pg'
import { createNativeDatabase, NATIVE_URL, onNative, race } from '../measure.ts'
import { oneTest, SCHEMA, withNativeCopy } from '../workload.js'

/** Whole series are timed, since the median of single tests would hide the work that Mayfly does in the background. */
const TESTS = 20
const BUSY = `select from pg_stat_activity
  where application_name = 'mayflydb' and (state = 'active' or state_change > now() - interval '10 ms')`

function series(test: () => Promise<unknown>): () => Promise<void> {
  return async () => {
    for (let count = 0; count < TESTS; count++) await test()
  }
}

export default async function* () {
  await createNativeDatabase('on_server', SCHEMA)
  const { mayfly, files, log } = await onNative('postgres', (admin) => {
    const copying = (strategy: string) => series(() => withNativeCopy(pg, admin, 'on_server', strategy, oneTest))
    async function mayfly(): Promise<void> {
      await series(() => withTestDb({ schema: SCHEMA, server: NATIVE_URL }, oneTest))()
      // Its last drops and ready copies are its own cost, and not the next contestant's.
      while ((await admin.query(BUSY)).rowCount) await admin.query('select pg_sleep(0.005)')
    }
    return race({ mayfly, files: copying('file_copy'), log: copying('wal_log') }, { rounds: 5, warmUp: 1 })
  })
  yield {
    work: 'One test on an existing server',
    unit: 'ms',
    mayfly: mayfly / TESTS,
    peer: 'native template',
    theirs: Math.min(files, log) / TESTS,
    reach: 1,
  }
}
