import { setTimeout } from 'node:timers/promises'

const POLL_MS = 10
const LIMIT_MS = 30_000
const WAITING = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`

/** Resolves once that many connections to `db` are blocked on a lock, and rejects if they never are. */
export async function waitForLock(db, { waiting = 1 } = {}) {
  const signal = AbortSignal.timeout(LIMIT_MS)
  while ((await db.query(WAITING)).rowCount !== waiting) await setTimeout(POLL_MS, undefined, { signal })
}
