/** The real clock and timers, out of reach of a test's fake ones. */
import { performance } from 'node:perf_hooks'
import timers from 'node:timers'

/** Jest's and Vitest's fakes carry their clock, which keeps each original under its name with an underscore. */
function real<Name extends 'setTimeout' | 'clearTimeout' | 'setImmediate'>(name: Name): (typeof timers)[Name] {
  const installed: (typeof timers)[Name] & { clock?: Record<string, (typeof timers)[Name]> } = timers[name]
  return installed.clock?.[`_${name}`] ?? installed
}

const OWN_TIMER = Symbol.for('mayflydb.timer')
const setRealTimeout = real('setTimeout')

function setOwnTimeout<Args extends unknown[]>(
  callback: (...args: Args) => void,
  ms?: number,
  ...args: Args
): NodeJS.Timeout {
  return Object.assign(setRealTimeout(callback, ms, ...args), { [OWN_TIMER]: true })
}

/** Whether Mayfly set it, and not the application. */
export function isOwnTimer(timer: NodeJS.Timeout): boolean {
  return OWN_TIMER in timer
}

export const realTimers = {
  setTimeout: setOwnTimeout as typeof timers.setTimeout,
  clearTimeout: real('clearTimeout'),
  setImmediate: real('setImmediate'),
}

const elapsed = performance.now.bind(performance)
const origin = performance.timeOrigin

/** Milliseconds since 1970, with a fraction. It never runs backwards, so it serves as the monotonic clock too. */
export function now(): number {
  return origin + elapsed()
}
