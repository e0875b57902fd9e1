/** Advisory locks, which the server releases when their process dies. Each has two keys: its kind, and a number. */
import type { Sql } from '@mayfly/wire'
import type { Admin } from './admin-connection.ts'

/** Arbitrary numbers, apart from those that applications tend to choose. */
export const LockKind = {
  /** Shared by the connections of a live lease. Whoever prunes a dead lease takes it alone. */
  lease: 0x6d61_7901,
  /** Shared by the leases that use a template. Whoever prunes it takes it alone. */
  use: 0x6d61_7902,
  /** Held by the lease that builds a template. */
  build: 0x6d61_7903,
} as const

/** A lock's number is below this. */
export const LOCK_NUMBERS = 2 ** 31

export type Lock = readonly [kind: number, number: number]

const call = (name: string, lock: Lock): Sql => ({ text: `select ${name}($1::int, $2::int)`, values: lock.map(String) })

export const share = (lock: Lock): Sql => call('pg_advisory_lock_shared', lock)
export const unlock = (lock: Lock): Sql => call('pg_advisory_unlock', lock)

export async function tryLock(admin: Admin, lock: Lock): Promise<boolean> {
  const [[taken]] = await admin.run(call('pg_try_advisory_lock', lock))
  return taken === 't'
}

/** Tells which locks are shared now. It sees leases whose URL names another database, which taking the lock would not. */
export async function sharedLocks(admin: Admin): Promise<(lock: Lock) => boolean> {
  const rows = await admin.run(
    "select distinct classid, objid from pg_locks where locktype = 'advisory' and objsubid = 2 and mode = 'ShareLock'",
  )
  const shared = new Set(rows.map(String))
  return (lock) => shared.has(String(lock))
}
