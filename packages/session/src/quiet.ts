import { afterNextPoll, now, realTimers } from '@mayfly/base'

/** Longer than a client takes between two steps of its start-up, and shorter than a worker's pause between polls. */
const QUIET_MS = 50
/** A client that never falls quiet must not hold up the tests. */
const MAX_WAIT_MS = 5000
/** A client that is logging in is not counted yet. On a busy machine that takes long, but never more round trips. */
const LOOKS = 5

/**
 * Waits, for a bounded time, until clients have finished what they began in the background. `silence` gives the
 * milliseconds since any was last active. Call this on the clients' thread: while that is busy, they only seem quiet.
 */
export async function untilQuiet(silence: () => number | Promise<number>): Promise<void> {
  const deadline = now() + MAX_WAIT_MS
  for (let looks = 0; looks < LOOKS && now() < deadline; ) {
    const ms = await silence()
    looks = ms < QUIET_MS ? 0 : looks + 1
    if (ms < QUIET_MS) await new Promise((resolve) => realTimers.setTimeout(resolve, Math.ceil(QUIET_MS - ms)))
    // A timer that fires late comes before the input that arrived meanwhile: one turn to read it, and one to answer.
    await new Promise<void>(afterNextPoll)
  }
}
