import { checkArguments, MayflyError, now, realTimers, wholeNumberFrom } from '@mayfly/base'
import { connectForSetUp } from '@mayfly/wire'
import type pg from 'pg'
import type { HistoryEntry } from '../statement.ts'
import { MATCH } from './faults.ts'
import type { HeldStatement, InstrumentCommands } from './instruments.ts'
import type { Match } from './match.ts'

/**
 * Holds the next statement that matches, before it runs. Other connections go on.
 *
 * @example
 * const breakpoint = db.breakpoint('update account')
 * const transfer = app.transfer()
 * await breakpoint.reached
 * breakpoint.resume()
 */
export interface Breakpoint {
  /** Rejects if the breakpoint is resumed, or the database reset or closed, before any statement matches. */
  readonly reached: Promise<Pick<HistoryEntry, 'sql' | 'params' | 'connection'>>
  /** Lets the statement run. Safe to call twice. */
  resume(): void
}

/** A statement that waits for a lock. */
export type LockWait = Pick<HistoryEntry, 'sql' | 'connection'>

/** @internal */
export interface Instrumented {
  readonly instruments: InstrumentCommands
  readonly isOpen: boolean
  assertOpen(): unknown
  ask(name: 'untilReached', args: [id: number], holds: false): Promise<HeldStatement | undefined>
}

const DEFAULT_TIMEOUT_MS = 10_000
const POLL_MS = 2
const WAITING = `
  select query as sql, pid as connection from pg_catalog.pg_stat_activity
  where datname = current_database() and wait_event_type = 'Lock' and pg_catalog.pg_blocking_pids(pid) <> '{}' limit 1`

/** @internal */
export function createBreakpoint(database: Instrumented, match: Match): Breakpoint {
  checkArguments('breakpoint()', { match }, { match: MATCH }, ['match'])
  database.assertOpen()
  const id = database.instruments.addBreakpoint(match)
  const reached = database.ask('untilReached', [id], false).then((statement) => {
    if (statement) return statement
    database.assertOpen()
    throw new MayflyError(
      'MAYFLY_NOT_REACHED',
      `No statement matched the breakpoint ${match} before it was released. Compare it with db.history.`,
    )
  })
  // A test need not wait for it.
  reached.catch(() => {})
  return {
    reached,
    resume() {
      if (database.isOpen) database.instruments.resume(id)
    },
  }
}

/** @internal */
export async function waitForLock(
  database: Instrumented,
  config: pg.ClientConfig,
  options: { timeoutMs?: number },
): Promise<LockWait> {
  checkArguments('waitForLock()', options, { timeoutMs: wholeNumberFrom(0) })
  const { timeoutMs = DEFAULT_TIMEOUT_MS } = options
  const deadline = now() + timeoutMs
  let client: pg.Client | undefined
  try {
    client = await connectForSetUp(config)
    do {
      const [waiting] = (await client.query<LockWait>(WAITING)).rows
      if (waiting) return waiting
      await new Promise((wake) => realTimers.setTimeout(wake, POLL_MS))
      database.assertOpen()
    } while (now() < deadline)
    throw new MayflyError(
      'MAYFLY_NOT_REACHED',
      `No connection waited for a lock within ${timeoutMs} ms. Start the statement that should wait first, without awaiting it.`,
    )
  } catch (error) {
    database.assertOpen()
    throw error
  } finally {
    await client?.end()
  }
}
