/**
 * The first query to read a row notes in it that its transaction has ended. If that were left to the forks of a saved
 * database, merely reading a table would give each of them its own copy of that table.
 */
import type { Cluster } from '@mayfly/engine'
import { inDatabase } from './maintenance.ts'
import { MIB } from './saved-format.ts'

const SCAN_UNSEEN = 'set track_counts = off; set enable_indexonlyscan = off; set enable_bitmapscan = off'
const LARGE_TABLES = `
  select oid::regclass from pg_class
  where relkind in ('r', 'm') and relpersistence <> 't' and pg_relation_size(oid) > ${MIB}`

/** Only saves memory later, so a database or a table that cannot be read now is left as it is. */
export async function setHintBits(cluster: Cluster, database: string): Promise<void> {
  await cluster.quiesce()
  // PostgreSQL notes no commit that the log on disk lacks.
  await cluster.checkpoint()
  await inDatabase(cluster, database, async (run) => {
    await run(SCAN_UNSEEN)
    // `regclass` has quoted the name.
    for (const [table] of (await run(LARGE_TABLES)).rows) await run(`select count(*) from only ${table}`)
  }).catch(() => {})
}
