/**
 * A template that every process on every machine can find by its name. It is built under another name, and gets this one
 * and its mark in a single transaction, so whatever has the name is finished.
 */
import { createHash } from 'node:crypto'
import { attempts, BUILD_WAIT_MINUTES, MayflyError, MS_PER_MINUTE } from '@mayfly/base'
import { serverFailure } from './errors.ts'
import { LOCK_NUMBERS, type Lock, LockKind, tryLock, unlock } from './locks.ts'
import { type DatabaseRef, findDatabase, type Mark, marking } from './marks.ts'
import { isNameTaken } from './names.ts'
import { ServerTemplate } from './server-template.ts'
import { sourceOf } from './source.ts'
import type { Workshop } from './workshop.ts'

/** Raised when equal keys would come to give another database. */
const FORMAT = 2
const NAME_BYTES = 16

export async function findOrBuild(
  workshop: Workshop,
  key: string,
  build: () => Promise<ServerTemplate>,
): Promise<ServerTemplate> {
  const { lease } = workshop
  const { user, database, label } = lease.address
  // Its objects belong to the user who built it, and an advisory lock holds within one database.
  const digest = createHash('sha256')
    .update(JSON.stringify([FORMAT, user, database, key]))
    .digest()
  const name = `mayfly_template_${digest.toString('hex', 0, NAME_BYTES)}`
  const number = digest.readUInt32BE() % LOCK_NUMBERS
  const buildLock: Lock = [LockKind.build, number]
  const mark = (): Mark => ({ kind: 'template', lock: number, usedAt: lease.now })
  const failed = (cause: unknown): Promise<never> => Promise.reject(serverFailure(label, `prepare ${name}`, cause))
  const findIt = (): Promise<ServerTemplate | undefined> => find(workshop, name, mark).catch(failed)

  await lease.hold([LockKind.use, number]).catch(failed)
  // Waiting on the server would take up a connection.
  for await (const _ of attempts(BUILD_WAIT_MINUTES * MS_PER_MINUTE)) {
    const found = await findIt()
    if (found) return found
    if (!(await tryLock(lease, buildLock).catch(failed))) continue
    try {
      return (await findIt()) ?? (await publish(workshop, await build(), name, mark).catch(failed))
    } finally {
      // If this fails, the lock has gone with the connection.
      await lease.run(unlock(buildLock)).catch(() => {})
    }
  }
  const message = `Another process has been building ${name} on the server at ${label} for ${BUILD_WAIT_MINUTES} minutes. If it hangs, stop it, and the next process takes over.`
  throw new MayflyError('MAYFLY_SERVER_FAILED', message)
}

async function find(workshop: Workshop, name: string, mark: () => Mark): Promise<ServerTemplate | undefined> {
  const { lease } = workshop
  const found = await findDatabase(lease, name)
  if (found?.mark?.kind !== 'template' || !found.isOwn) return undefined
  if (lease.now - found.mark.usedAt > MS_PER_MINUTE) await lease.run(marking(name, mark()))
  return new ServerTemplate(workshop, await sourceOf(lease, found), { name, oid: found.oid })
}

async function publish(
  workshop: Workshop,
  built: ServerTemplate,
  name: string,
  mark: () => Mark,
): Promise<ServerTemplate> {
  const { databases } = workshop
  // Steps that never connected give back the layer below, which keeps its own name.
  const template = built.database && databases.has(built.database) ? built : await built.copy()
  try {
    await databases.giveAway(template.database as DatabaseRef, name, mark(), 'is_template true allow_connections false')
    template.source.name = name
  } catch (error) {
    // Then the name is of a database that is not ours to use or to drop, and the template serves this lease alone.
    if (!isNameTaken(error)) throw error
  }
  return template
}
