/**
 * A test that times out inside a statement never closes its database. Other runners end their workers, but Jest waits
 * for the statement. So a database that is still in one when Jest has finished with its file is closed.
 */
import { createRequire } from 'node:module'
import { realTimers } from '@mayfly/base'
import type { HostedDatabase } from '@mayfly/host'

/** A statement must outlast two looks. A short one that nothing awaited would otherwise be made to fail. */
const LOOK_MS = 400

export function closeIfLeftRunning(database: HostedDatabase): void {
  const jest = process.env.JEST_WORKER_ID ? jestOfThisFile() : undefined
  if (!jest?.isEnvironmentTornDown) return
  let endedBefore: number | undefined
  async function look(): Promise<void> {
    if (!database.isOpen) return
    if (jest?.isEnvironmentTornDown?.()) {
      const { total, unfinished } = await database.report(0)
      if (unfinished.length === 0) return
      if (total === endedBefore) return database.close({ quietly: true })
      endedBefore = total
    }
    timer.refresh()
  }
  const timer = realTimers.setTimeout(() => look().catch(() => {}), LOOK_MS).unref()
}

/** Jest answers this request itself. */
function jestOfThisFile(): { isEnvironmentTornDown?(): boolean } | undefined {
  try {
    return createRequire(import.meta.url)('@jest/globals').jest
  } catch {
    // This is a program that a test has started, or Jest's own process.
    return undefined
  }
}
