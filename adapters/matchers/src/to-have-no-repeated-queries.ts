import type { HistoryEntry } from '@mayfly/session'
import { optionsOf, sqlFilter, statementsOf, wholeNumber } from './arguments.ts'
import { counted, listing, whatRan } from './listing.ts'
import { shapesOf } from './shapes.ts'
import type { Verdict } from './types.ts'

const NAME = 'toHaveNoRepeatedQueries'
const SHOWN_RUNS = 3
const SHOWN_REPEATS = 10
/** Transactions, settings and cursors repeat by their nature. */
const HOUSEKEEPING =
  /^(?:begin|start|commit|end|rollback|abort|savepoint|release|set|reset|show|discard|deallocate|fetch|move|close)\b/

export function toHaveNoRepeatedQueries(subject: unknown, options: unknown = {}): Verdict {
  const statements = statementsOf(NAME, subject)
  const { max = 1, ignore = [] } = optionsOf(NAME, '"options"', options, ['max', 'ignore'])
  const allowed = wholeNumber(NAME, '"max"', max, 1)
  const ignored = [ignore].flat().map((match) => sqlFilter(NAME, '"ignore"', match))

  const runsByShape = new Map<string, HistoryEntry[]>()
  for (const entry of statements.filter(({ sql }) => !ignored.some((matches) => matches(sql)))) {
    for (const shape of shapesOf(entry.sql).filter((shape) => !HOUSEKEEPING.test(shape))) {
      const runs = runsByShape.get(shape) ?? []
      runs.push(entry)
      runsByShape.set(shape, runs)
    }
  }
  const repeats = [...runsByShape.values()].filter((runs) => runs.length > allowed).sort((a, b) => b.length - a.length)
  const limit = `more than ${allowed === 1 ? 'once' : `${allowed} times`}`
  return {
    pass: repeats.length === 0,
    message() {
      if (repeats.length === 0) return `Expected some statement to run ${limit}, but none did. ${whatRan(statements)}`
      const shown = repeats.slice(0, SHOWN_REPEATS).map((runs) => `\n${runs.length} times:${listing(runs, SHOWN_RUNS)}`)
      return `Expected no statement to run ${limit}, but ${counted(repeats.length, 'statement')} did.${shown.join('')}`
    },
  }
}
