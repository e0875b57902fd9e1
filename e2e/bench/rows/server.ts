import { withTestDb } from 'mayflydb'
import pg from 'pg'
import { createNativeDatabase, NATIVE_URL, onNative, race, series } from '../measure.ts'
import { oneTest, SCHEMA, withNativeCopy } from '../workload.js'

const TESTS = 20
const BUSY = `select from pg_stat_activity
  where application_name = 'mayflydb' and (state = 'active' or state_change > now() - interval '10 ms')`

export default async function* () {
  await createNativeDatabase('on_server', SCHEMA)
  const { mayfly, files, log } = await onNative('postgres', (admin) => {
    const copying = (strategy: string) => series(TESTS, () => withNativeCopy(pg, admin, 'on_server', strategy, oneTest))
    async function mayfly(): Promise<void> {
      await series(TESTS, () => withTestDb({ schema: SCHEMA, server: NATIVE_URL }, oneTest))()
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
