import { inspect } from 'node:util'
import { MayflyError } from '@mayfly/base'

const INVALID_OPTION = 'MAYFLY_INVALID_OPTION'
const MAX_SHOWN_LENGTH = 60

export function invalid(what: string, wanted: string, given: unknown, code: string = INVALID_OPTION): MayflyError {
  const shown = inspect(given, {
    depth: 0,
    breakLength: Infinity,
    maxStringLength: MAX_SHOWN_LENGTH,
    maxArrayLength: 4,
  })
  return new MayflyError(code, `${what} must be ${wanted}, not ${shown}.`)
}

/** Checks that `value` is an object with none but these keys, since a misspelt one would silently do nothing. */
export function fieldsOf(what: string, value: unknown, keys: readonly string[]): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw invalid(what, 'an object', value)
  const unknown = Object.keys(value).find((key) => !keys.includes(key))
  if (unknown === undefined) return value as Record<string, unknown>
  const message = `${what} cannot have ${JSON.stringify(unknown)}. The choices are ${keys.join(', ')}.`
  throw new MayflyError(INVALID_OPTION, message)
}

export function oneOf<const Choice extends string>(what: string, value: unknown, choices: readonly Choice[]): Choice {
  if (choices.includes(value as Choice)) return value as Choice
  throw invalid(what, `one of ${choices.map((choice) => `"${choice}"`).join(', ')}`, value)
}

export function isWithin(value: unknown, least: number, most: number): value is number {
  return Number.isInteger(value) && (value as number) >= least && (value as number) <= most
}
