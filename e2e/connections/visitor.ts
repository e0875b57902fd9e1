import type pg from 'pg'
import { DRIVERS, type Driver } from './drivers.ts'
import type { Tap } from './tap.ts'

/** Each leaves the session in a state that a reset treats in its own way. */
export const WORK: Record<string, (driver: Driver) => Promise<unknown>> = {
  plain: (driver) => driver.query('select 1 as one'),
  prepared: (driver) => driver.query('select $1::int + 1 as next', [1], 'next'),
  several: async (driver) => {
    const outcomes = await Promise.allSettled([1, 2, 3].map((n) => driver.query('select $1::int as n', [n])))
    return outcomes.map((outcome) => {
      if (outcome.status === 'rejected') throw outcome.reason
      return outcome.value
    })
  },
  setting: (driver) => driver.query("select set_config('work_mem', '5MB', false)"),
  listening: (driver) => driver.query('listen news'),
  slow: (driver) => driver.query('select 1 as one from pg_sleep(0.003)'),
  failing: (driver) => driver.query('select 1 / 0'),
  transaction: (driver) => driver.transaction(['select 1', 'select 2 as two']),
}

export const WAYS_TO_LEAVE = ['end', 'half-close', 'destroy', 'RST'] as const

/** A driver, with all that it has asked and heard. */
export class Visitor {
  readonly taps: Tap[] = []
  /** What the driver emitted, and would have thrown without a listener. */
  readonly emitted: string[] = []
  /** `outcome` is the result as JSON, or an error's code or message. */
  readonly jobs: Array<{ work: string; outcome?: string }> = []
  readonly #driver: Driver

  constructor(driver: string, config: pg.ClientConfig) {
    this.#driver = DRIVERS[driver](config, this.taps, (error) => this.emitted.push(error.message))
  }

  get unfinished(): Visitor['jobs'] {
    return this.jobs.filter(({ outcome }) => outcome === undefined)
  }

  async do(work: string): Promise<void> {
    const job: Visitor['jobs'][number] = { work }
    this.jobs.push(job)
    job.outcome = await WORK[work](this.#driver).then(JSON.stringify, (error) => error.code ?? error.message)
  }

  async leave(how: (typeof WAYS_TO_LEAVE)[number]): Promise<void> {
    if (how !== 'end') for (const tap of this.taps) tap.cut(how)
    await this.#driver.end()
  }
}
