import { badArgument, optionsOf, show, sqlFilter, statementsOf, wholeNumber } from './arguments.ts'
import { counted, whatRan } from './listing.ts'
import type { Verdict } from './types.ts'

const NAME = 'toHaveRunQueries'

export function toHaveRunQueries(subject: unknown, count: unknown, match?: unknown): Verdict {
  const statements = statementsOf(NAME, subject)
  const [min, max] = boundsOf(count)
  const matches = match === undefined ? () => true : sqlFilter(NAME, '"match"', match)

  const found = statements.filter(({ sql }) => matches(sql))
  const pass = found.length >= min && found.length <= max
  const wanted = `${describeBounds(min, max)}${match === undefined ? '' : ` matching ${show(match)}`}`
  const outcome = (): string =>
    found.length === 0 && statements.length > 0 ? `None matches. ${whatRan(statements)}` : whatRan(found)
  return { pass, message: () => `Expected ${pass ? 'anything but ' : ''}${wanted}. ${outcome()}` }
}

function boundsOf(count: unknown): [number, number] {
  if (typeof count !== 'object') {
    const exactly = wholeNumber(NAME, '"count"', count, 0)
    return [exactly, exactly]
  }
  const { min, max } = optionsOf(NAME, '"count"', count, ['min', 'max'])
  if (min === undefined && max === undefined) throw badArgument(NAME, '"count"', 'given a "min" or a "max"', count)
  const least = wholeNumber(NAME, '"min"', min ?? 0, 0)
  return [least, max === undefined ? Infinity : wholeNumber(NAME, '"max"', max, least)]
}

function describeBounds(min: number, max: number): string {
  if (max === Infinity) return `at least ${counted(min, 'statement')}`
  return `${min === max ? '' : min === 0 ? 'at most ' : `${min} to `}${counted(max, 'statement')}`
}
