import { now, realTimers } from '@mayfly/base'

/** Longer than a client takes between two steps of its start-up, and shorter than a worker's pause between polls. */
const QUIET_MS = 50
/** A client that never falls quiet must not hold up the tests. */
const MAX_WAIT_MS = 2000

/**
 * Waits, for a bounded time, until clients have finished what they began in the background. `silence` gives the
 * milliseconds since any was last active. Call this on the clients' thread: while that is busy, they only seem quiet.
 */
export async function untilQuiet(silence: () => number | Promise<number>): Promise<void> {
  const deadline = now() + MAX_WAIT_MS
  for (let ms = await silence(); ms < QUIET_MS && now() < deadline; ms = await silence()) {
    await new Promise((resolve) => realTimers.setTimeout(resolve, Math.ceil(QUIET_MS - ms)))
    // A timer that fires late comes before the input that arrived meanwhile: one turn to read it, and one to answer.
    await new Promise((resolve) => realTimers.setImmediate(() => realTimers.setImmediate(resolve)))
  }
}
