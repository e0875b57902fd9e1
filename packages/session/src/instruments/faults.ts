import { type Check, check, checkArguments, configuredSeed, hasTag, oneOf, wholeNumberFrom } from '@mayfly/base'
import type { InstrumentCommands } from './instruments.ts'
import type { Match } from './match.ts'
import type { Effect } from './rules.ts'

/** Without `times` or `probability`, a fault strikes every time, until `clear()` or `reset()`. */
export interface FaultFrequency {
  /** Strikes at most this often. */
  times?: number
  /** Strikes with this chance, from 0 to 1. */
  probability?: number
  /** Default: `MAYFLY_SEED`, or else 1. */
  seed?: number
}

/** Which statements a fault strikes, and how often. */
export interface StatementFault extends FaultFrequency {
  /** Default: every statement. */
  match?: Match
}

/**
 * Makes a database misbehave, on every connection.
 *
 * @example
 * db.faults.error({ match: 'commit', code: '40001', times: 1 })
 */
export interface Faults {
  /** The statement fails with this SQLSTATE instead of running, and its transaction is aborted. */
  error(fault: StatementFault & { code: string; message?: string }): void
  /** The statement waits this long, or a random time in this range, before it runs. */
  delay(fault: StatementFault & { ms: number | readonly [least: number, most: number] }): void
  /** The connection drops before the statement runs (the default), or after, with its answer unsent. */
  disconnect(fault?: StatementFault & { when?: 'before' | 'after' }): void
  /** New connections fail with 57P03. Open ones carry on. */
  refuseConnections(fault?: FaultFrequency): void
  /** Removes every fault, and ends the delays under way. */
  clear(): void
}

const MAX_DELAY_MS = 86_400_000
/** Class 00 means success. */
const FAILURE_CODE = /^(?!00)[0-9A-Z]{5}$/

const isBetween = (value: unknown, least: number, most: number): boolean =>
  typeof value === 'number' && value >= least && value <= most

/** @internal */
export const MATCH: Check = check(
  'a string or a RegExp',
  (value) => typeof value === 'string' || hasTag(value, 'RegExp'),
)

/** @internal */
export const SQLSTATE: Check = check(
  "a SQLSTATE of five digits or capitals, such as '40001'",
  (value) => typeof value === 'string' && FAILURE_CODE.test(value),
)
const FREQUENCY = {
  times: wholeNumberFrom(1),
  probability: check('a number from 0 to 1', (value) => isBetween(value, 0, 1)),
  seed: check('a whole number', Number.isSafeInteger),
}
const STATEMENT = { match: MATCH, ...FREQUENCY }
const ERROR = {
  ...STATEMENT,
  code: SQLSTATE,
  message: check('a string', (value) => typeof value === 'string'),
}
const DELAY = {
  ...STATEMENT,
  ms: check(`milliseconds from 0 to ${MAX_DELAY_MS}, or a range [least, most]`, (value) => {
    const range = Array.isArray(value) ? value : [value, value]
    return range.length === 2 && isBetween(range[0], 0, MAX_DELAY_MS) && isBetween(range[1], range[0], MAX_DELAY_MS)
  }),
}
const DISCONNECT = { ...STATEMENT, when: oneOf('before', 'after') }

/** @internal */
export function createFaults(instruments: InstrumentCommands): Faults {
  function add({ match, times, probability, seed = configuredSeed() }: StatementFault, effect: Effect): void {
    instruments.addFault({ ...effect, match, times, probability, seed })
  }
  return {
    error(fault) {
      checkArguments('faults.error()', fault, ERROR, ['code'])
      add(fault, { kind: 'error', code: fault.code, message: fault.message ?? `injected fault ${fault.code}` })
    },
    delay(fault) {
      checkArguments('faults.delay()', fault, DELAY, ['ms'])
      const [least, most] = typeof fault.ms === 'number' ? [fault.ms, fault.ms] : fault.ms
      add(fault, { kind: 'delay', least, most })
    },
    disconnect(fault = {}) {
      checkArguments('faults.disconnect()', fault, DISCONNECT)
      add(fault, { kind: 'disconnect', when: fault.when ?? 'before' })
    },
    refuseConnections(fault = {}) {
      checkArguments('faults.refuseConnections()', fault, FREQUENCY)
      add(fault, { kind: 'refuse' })
    },
    clear: () => instruments.clearFaults(),
  }
}
