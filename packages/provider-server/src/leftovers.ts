/** Finds and drops what Mayfly made and nobody uses any more. */
import { quoteName } from '@mayfly/wire'
import type { Admin } from './admin-connection.ts'
import { type Lock, LockKind, sharedLocks, tryLock, unlock } from './locks.ts'
import { dropping, findDatabase, type Listed, listDatabases, type Mark, newName, renaming } from './marks.ts'

export type Marked = Listed & { mark: Mark }

export interface Expiry {
  /** The server's time. */
  now: number
  /** How long a template may go unused. */
  templateAgeMs: number
}

const NO_LEASE = 0
/** For when only the databases of dead leases are to go. */
export const NO_EXPIRY: Expiry = { now: 0, templateAgeMs: 0 }

function lockOf(mark: Mark): Lock {
  if (mark.kind === 'template') return [LockKind.use, mark.lock]
  return [LockKind.lease, mark.kind === 'run' ? mark.run : NO_LEASE]
}

function hasExpired(mark: Mark, { now, templateAgeMs }: Expiry): boolean {
  if (mark.kind === 'template') return mark.usedAt + templateAgeMs <= now
  return mark.kind === 'run' || mark.until <= now
}

/** With `only`, looks at the database of that name alone. */
export async function findLeftovers(admin: Admin, expiry: Expiry, only?: string): Promise<Marked[]> {
  // In this order: a lease takes its lock before it makes anything.
  const databases = await listDatabases(admin, only)
  const isShared = await sharedLocks(admin)
  return databases.filter((database): database is Marked => {
    const { mark, mayDrop } = database
    return mark !== undefined && mayDrop && hasExpired(mark, expiry) && !isShared(lockOf(mark))
  })
}

/** Returns false if it has come into use, or someone else is dropping it. `admin` must be one connection. */
export async function dropLeftover(admin: Admin, { name, oid, mark }: Marked): Promise<boolean> {
  const lock = lockOf(mark)
  if (!(await tryLock(admin, lock))) return false
  try {
    const current = await findDatabase(admin, name)
    if (current?.oid !== oid || JSON.stringify(current.mark) !== JSON.stringify(mark)) return false
    await admin.run(dropping(mark.kind === 'template' ? await retire(admin, name) : name))
    return true
  } finally {
    await admin.run(unlock(lock))
  }
}

/** A drop that is cut short leaves a broken database, which must not look like a template. Returns its new name. */
async function retire(admin: Admin, template: string): Promise<string> {
  const name = newName('spent')
  await admin.run(
    ...renaming(template, name, { kind: 'run', run: NO_LEASE }),
    `alter database ${quoteName(name)} is_template false`,
  )
  return name
}
