import { check, checkArguments, hasTag } from '@mayfly/base'
import type { InstrumentCommands } from './instruments.ts'

/**
 * Moves the time that one database's SQL reads. Timeouts, sleeps and deadlock detection keep to the real time.
 *
 * @example
 * db.clock.freeze()
 * db.clock.set(new Date('2030-01-01T00:00:00Z'))
 */
export interface Clock {
  /** The clock runs on from there, unless it is frozen. */
  set(date: Date | string | number): void
  /** Moves the clock on by so many milliseconds. */
  advance(ms: number): void
  /** Stops the clock. `set` and `advance` still move it. */
  freeze(): void
  /** Returns to the real time, running. */
  restore(): void
}

const EARLIEST = Date.parse('0001-01-01T00:00:00Z')
const LATEST = Date.parse('9999-12-31T23:59:59.999Z')

const timeOf = (date: unknown): number =>
  hasTag(date, 'Date') || ['string', 'number'].includes(typeof date) ? new Date(date as Date).getTime() : Number.NaN

const DATE = check('a date in the years 1 to 9999', (value) => timeOf(value) >= EARLIEST && timeOf(value) <= LATEST)
const MS = check(
  'a number of milliseconds',
  (value) => typeof value === 'number' && Math.abs(value) <= LATEST - EARLIEST,
)

/** @internal */
export function createClock(instruments: InstrumentCommands): Clock {
  return {
    set(date) {
      checkArguments('clock.set()', { date }, { date: DATE }, ['date'])
      instruments.changeClock({ set: timeOf(date) })
    },
    advance(ms) {
      checkArguments('clock.advance()', { ms }, { ms: MS }, ['ms'])
      instruments.changeClock({ advance: ms })
    },
    freeze: () => instruments.changeClock('freeze'),
    restore: () => instruments.changeClock('restore'),
  }
}
