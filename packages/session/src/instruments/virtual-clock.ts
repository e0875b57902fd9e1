import { now } from '@mayfly/base'

/** The time that a database's SQL reads, in milliseconds since 1970. */
export class VirtualClock {
  #offset = 0
  #frozenAt: number | undefined

  readonly read = (): number => this.#frozenAt ?? now() + this.#offset

  set(time: number): void {
    if (this.#frozenAt === undefined) this.#offset = time - now()
    else this.#frozenAt = time
  }

  /** At a whole millisecond, so that what SQL reads survives being a JavaScript date. */
  freeze(): void {
    this.#frozenAt = Math.floor(this.read())
  }

  restore(): void {
    this.#offset = 0
    this.#frozenAt = undefined
  }
}
