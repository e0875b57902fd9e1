import { realTimers } from '@mayfly/base'
import { type Channel, InternalClient } from '@mayfly/wire'

/** Limits are counted in steps, so that one long pause of this thread does not use up the backend's time. */
const STEP_MS = 100

/**
 * A session's hold on one backend, from asking for it to giving it up. A destroyed channel tells its peer nothing, so
 * whatever waits for the backend waits here, and is rejected when the hold ends.
 */
export class Tenure {
  #channel: Channel | undefined
  #isOver = false
  readonly #waits = new Set<() => void>()

  get isOver(): boolean {
    return this.#isOver
  }

  get hasBackend(): boolean {
    return this.#channel !== undefined
  }

  /** Throws once it is over. */
  get channel(): Channel {
    if (!this.#channel) throw givenUp()
    return this.#channel
  }

  /** Returns false if it was over before the backend came. */
  take(channel: Channel): boolean {
    this.#channel = channel
    if (this.#isOver) this.end()
    return !this.#isOver
  }

  end(): void {
    const channel = this.#channel
    // The backend's exit is no longer the client's business.
    channel?.setPeer(new InternalClient())
    channel?.destroy()
    this.leave()
  }

  /** Ends the hold, but not the backend. */
  leave(): void {
    this.#isOver = true
    this.#channel = undefined
    this.review()
  }

  /** Has each wait look at its condition again. */
  review(): void {
    for (const look of this.#waits) look()
  }

  /** Resolves to whether the condition came to hold in time. It calls `nudge` at the start of each step. */
  until(isMet: () => boolean, limitMs: number, nudge?: () => void): Promise<boolean> {
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined
      const look = (isLate = false): void => {
        const met = !this.#isOver && isMet()
        if (!met && !isLate && !this.#isOver) return
        realTimers.clearTimeout(timer)
        this.#waits.delete(look)
        if (this.#isOver) reject(givenUp())
        else resolve(met)
      }
      const step = (leftMs: number): void => {
        look(leftMs <= 0)
        if (!this.#waits.has(look)) return
        // Without a limit, it is for the channel to say whether Node keeps running.
        if (Number.isFinite(leftMs)) timer = realTimers.setTimeout(step, STEP_MS, leftMs - STEP_MS)
        nudge?.()
      }
      this.#waits.add(look)
      step(limitMs)
    })
  }

  /** Resolves to whether the work settled in time. */
  untilSettled(work: Promise<unknown>, limitMs: number): Promise<boolean> {
    let isSettled = false
    const settled = (): void => {
      isSettled = true
      this.review()
    }
    work.then(settled, settled)
    return this.until(() => isSettled, limitMs)
  }
}

function givenUp(): Error {
  return new Error('the backend has been given up')
}
