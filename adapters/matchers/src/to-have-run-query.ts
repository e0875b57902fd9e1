import type { HistoryEntry } from '@mayfly/session'
import { wireValue } from '@mayfly/wire'
import { badArgument, show, sqlFilter, statementsOf } from './arguments.ts'
import { listing, whatRan } from './listing.ts'
import type { Verdict } from './types.ts'

const NAME = 'toHaveRunQuery'

export function toHaveRunQuery(subject: unknown, match: unknown, params?: unknown): Verdict {
  const statements = statementsOf(NAME, subject)
  const matches = sqlFilter(NAME, '"match"', match)
  if (params !== undefined && !Array.isArray(params)) throw badArgument(NAME, '"params"', 'an array', params)

  const bySql = statements.filter(({ sql }) => matches(sql))
  const found = params ? bySql.filter((entry) => hasParams(entry, params)) : bySql
  const wanted = `statement that matches ${show(match)}${params ? ` with the values ${show(params)}` : ''}`
  return {
    pass: found.length > 0,
    message() {
      if (found.length > 0) return `Expected no ${wanted}, but ${whatRan(found)}`
      if (bySql.length > 0) return `Expected a ${wanted}. It ran only with other values:${listing(bySql)}`
      return `Expected a ${wanted}. ${whatRan(statements)}`
    },
  }
}

function hasParams({ params }: HistoryEntry, expected: unknown[]): boolean {
  return params.length === expected.length && params.every((sent, at) => isSentAs(expected[at], sent))
}

/** The history has what was on the wire, where drivers spell dates and booleans in different ways. */
function isSentAs(expected: unknown, sent: HistoryEntry['params'][number]): boolean {
  const { asymmetricMatch, getTime } = Object(expected)
  if (typeof asymmetricMatch === 'function') return asymmetricMatch.call(expected, sent)
  if (typeof sent === 'string' && typeof getTime === 'function') return Date.parse(sent) === getTime.call(expected)
  if (typeof expected === 'boolean' && sent === (expected ? 't' : 'f')) return true
  const wire = wireValue(expected)
  return wire === null || sent === null ? wire === sent : Buffer.from(wire).equals(Buffer.from(sent))
}
