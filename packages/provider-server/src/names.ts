import { attempts, MayflyError } from '@mayfly/base'
import { ServerState, stateOf } from './errors.ts'
import { dropLeftover, findLeftovers, NO_EXPIRY } from './leftovers.ts'
import { type DatabaseRef, findDatabase } from './marks.ts'
import type { Workshop } from './workshop.ts'

const WAIT_LIMIT_MS = 10_000

export function isNameTaken(error: unknown): boolean {
  const state = stateOf(error)
  return state === ServerState.duplicateDatabase || state === ServerState.uniqueViolation
}

/**
 * Gives a new database the name that its test asked for, taking it from a dead lease if need be. If a live one has it,
 * as when two workers both use `mayfly://app`, the database keeps the unique name that it has.
 */
export async function claimName({ lease, databases }: Workshop, database: DatabaseRef, name: string): Promise<void> {
  await databases.dropped(name)
  for await (const _ of attempts(WAIT_LIMIT_MS)) {
    try {
      return await databases.rename([database, name])
    } catch (error) {
      if (!isNameTaken(error)) throw error
    }
    const [leftover] = await findLeftovers(lease, NO_EXPIRY, name)
    if (leftover) {
      await lease.inLane('drop', (admin) => dropLeftover(admin, leftover))
      continue
    }
    const holder = await findDatabase(lease, name)
    if (holder?.mark) return
    if (!holder) continue
    // A test that names its database in SQL would reach that one.
    const message = `The server at ${lease.address.label} has a database named "${name}" that is not Mayfly's. Choose another name, or leave it out to get a unique one.`
    throw new MayflyError('MAYFLY_NAME_IN_USE', message)
  }
}
