import { type AsyncHook, createHook } from 'node:async_hooks'
import { isOwnTimer } from '@mayfly/base'

/** The fields that Node's own diagnostics read. */
type Timer = NodeJS.Timeout & { _idleTimeout: number; _repeat: number | null; _destroyed: boolean }

/** Notices the application's short timers, since a statement may follow one while the task's others are already held. */
export class TimerWatch {
  #timers: Timer[] = []
  readonly #hook: AsyncHook = createHook({
    init: (_id, type, _trigger, resource) => {
      if (type === 'Timeout') this.#timers.push(resource as Timer)
    },
  })

  /** The hook slows every promise, so it is on only while the application reacts. */
  start(): void {
    this.#hook.enable()
  }

  stop(): void {
    this.#hook.disable()
    this.#timers = []
  }

  /** Longer timers are limits, which must not be sat out. */
  hasPending(longestMs: number): boolean {
    this.#timers = this.#timers.filter((timer) => !timer._destroyed && !timer._repeat && !isOwnTimer(timer))
    return this.#timers.some((timer) => timer.hasRef() && timer._idleTimeout <= longestMs)
  }
}
