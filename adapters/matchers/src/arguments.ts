import { inspect } from 'node:util'
import { MayflyError } from '@mayfly/base'
import { type HistoryEntry, matcherOf } from '@mayfly/session'

const MAX_SHOWN_LENGTH = 80

export function show(value: unknown): string {
  return inspect(value, { depth: 1, breakLength: Infinity, compact: true, maxStringLength: MAX_SHOWN_LENGTH })
}

/** Thrown, and not reported as a failed match, which `.not` would turn into a pass. */
export function badArgument(matcher: string, name: string, wanted: string, given: unknown): MayflyError {
  const isPromise = typeof (given as Partial<Promise<unknown>> | undefined)?.then === 'function'
  const found = isPromise ? 'a promise. Await it first' : show(given)
  return new MayflyError('MAYFLY_INVALID_ARGUMENT', `${matcher}(): ${name} must be ${wanted}, not ${found}.`)
}

/** By shape, because Jest loads this package more than once. */
export function statementsOf(matcher: string, subject: unknown): readonly HistoryEntry[] {
  const list = Array.isArray(subject) ? subject : (subject as { history?: unknown } | undefined)?.history
  if (Array.isArray(list) && list.every((entry) => typeof entry?.sql === 'string' && Array.isArray(entry.params))) {
    return list
  }
  throw badArgument(matcher, 'the value in expect()', 'a test database or a list from db.record()', subject)
}

export function sqlFilter(matcher: string, name: string, match: unknown): (sql: string) => boolean {
  const isRegExp = Object.prototype.toString.call(match) === '[object RegExp]'
  if (isRegExp || (typeof match === 'string' && match.trim() !== '')) return matcherOf(match as string | RegExp)
  throw badArgument(matcher, name, 'a piece of SQL or a RegExp', match)
}

export function wholeNumber(matcher: string, name: string, value: unknown, least: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number
  throw badArgument(matcher, name, `a whole number, ${least} or more`, value)
}

export function optionsOf(matcher: string, name: string, value: unknown, keys: string[]): Record<string, unknown> {
  const isObject = Object.prototype.toString.call(value) === '[object Object]'
  if (isObject && Object.keys(value as object).every((key) => keys.includes(key))) {
    return value as Record<string, unknown>
  }
  throw badArgument(matcher, name, `an object with ${keys.map((key) => `"${key}"`).join(' or ')}`, value)
}
