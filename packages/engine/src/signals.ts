import { now } from './clock.ts'

export const Signal = { SIGHUP: 1, SIGINT: 2, SIGALRM: 14, SIGTERM: 15 } as const

/**
 * Signals on their way to a process. They are delivered when it next runs, by calling the C library's `raise` on top
 * of its stack; masks and handlers are that library's business.
 */
export class Signals {
  /** When the interval timer expires. */
  alarm: number
  readonly #pending: Set<number>

  constructor(alarm: number = Infinity, pending: Iterable<number> = []) {
    this.alarm = alarm
    this.#pending = new Set(pending)
  }

  fork(): Signals {
    return new Signals(this.alarm, this.#pending)
  }

  add(signal: number): void {
    this.#pending.add(signal)
  }

  get due(): boolean {
    if (this.alarm !== Infinity && now() >= this.alarm) {
      this.alarm = Infinity
      this.#pending.add(Signal.SIGALRM)
    }
    return this.#pending.size > 0
  }

  take(): number[] {
    const signals = [...this.#pending]
    this.#pending.clear()
    return signals
  }
}
