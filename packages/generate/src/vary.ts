import type { Random } from '@mayfly/base'
import type { Column } from './catalog/columns.ts'
import type { Rule } from './catalog/rules.ts'
import { Category } from './catalog/types.ts'
import type { Draft } from './draft.ts'
import { pick } from './values/chance.ts'
import { guessValue } from './values/guesses.ts'
import { createMuse, type Muse } from './values/muse.ts'
import { plausibleValue } from './values/plausible.ts'
import { distinctText } from './values/text.ts'
import type { BatchContext } from './work.ts'

/** After how many rounds without progress a less natural means is allowed. */
export const Patience = { replaceDefault: 2, newParent: 3, guessKey: 5, null: 8 } as const
/** One variation in so many uses a means that is only now and then the answer. */
const SELDOM = 4

/** A copy of a draft, with new values in some of the columns that a broken rule reads. */
export function vary(
  batch: BatchContext,
  draft: Draft,
  rule: Rule,
  stalled: number,
  random: Random,
  model?: Draft,
): Draft {
  const copy = { ...draft, cells: new Map(draft.cells) }
  const free = rule.columns.filter((column) => !draft.fixed.has(column))
  const drawn = free.filter((column) => draft.cells.has(column))
  const columns = drawn.length > 0 && stalled < Patience.replaceDefault ? drawn : free
  const surely = pick(random, columns)
  const muse = createMuse(random)
  const imitates = model && random.below(SELDOM) === 0

  for (const column of columns.filter((each) => imitates || each === surely || random.below(2) === 0)) {
    const parents = batch.parents.find(({ key }) => key.columns.includes(column))
    const mayBeNull = column.nullable && (stalled >= Patience.null || /\bNULL\b|nulls\(/.test(rule.definition))
    if (imitates && !parents && model.cells.has(column)) copy.cells.set(column, model.cells.get(column) ?? null)
    else if (mayBeNull && random.below(SELDOM) === 0) copy.cells.set(column, null)
    else if (parents && (stalled < Patience.guessKey || rule.kind === 'unique' || random.below(2) === 0))
      parents.repick(copy)
    else {
      const value = nextValue(batch, copy, column, rule, muse)
      if (value !== undefined) copy.cells.set(column, value)
    }
  }
  return copy
}

function nextValue(
  { table, topics }: BatchContext,
  { cells }: Draft,
  column: Column,
  rule: Rule,
  muse: Muse,
): string | undefined {
  const { type } = column
  const topic = topics.get(column) as string
  const isCollision = rule.kind === 'unique' || rule.kind === 'exclusion'
  if (muse.random.below(SELDOM) === 0) return plausibleValue(type, topic, muse)
  const others = table.rules
    .filter((each) => each !== rule && each.columns.includes(column))
    .flatMap(({ literals }) => literals)
  if (isCollision && type.category === Category.string && (others.length === 0 || muse.random.below(2) === 0)) {
    return distinctText(type, topic, muse)
  }
  const neighbours = rule.columns.filter((each) => each !== column).flatMap((each) => cells.get(each) ?? [])
  const hints = [...rule.literals, ...others, ...(isCollision ? [] : neighbours)]
  return guessValue(type, topic, muse, hints)
}
