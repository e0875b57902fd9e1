import { now } from '@mayfly/base'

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
    return this.#pending.size > 0 || this.#alarmIsDue
  }

  get #alarmIsDue(): boolean {
    return this.alarm !== Infinity && now() >= this.alarm
  }

  /** `alarmSignal` is the number of the one that the timer sends. */
  take(alarmSignal: number): number[] {
    if (this.#alarmIsDue) {
      this.alarm = Infinity
      this.#pending.add(alarmSignal)
    }
    const signals = [...this.#pending]
    this.#pending.clear()
    return signals
  }
}
