import { sqlMatchers } from './sql-matchers.ts'
import { toHaveNoRepeatedQueries } from './to-have-no-repeated-queries.ts'
import { toHaveRunQueries } from './to-have-run-queries.ts'
import { toHaveRunQuery } from './to-have-run-query.ts'
import { toUseIndex } from './to-use-index.ts'
import type { Matcher, MayflyMatchers } from './types.ts'

export type { Exactness, SqlMatchers } from './sql-matcher-types.ts'
export type { Matcher, MayflyMatchers, Query, Verdict } from './types.ts'

/**
 * The matchers, for any `expect` that follows Jest's convention. Importing `mayflydb/vitest` or `mayflydb/jest`
 * registers them with that runner.
 *
 * @example
 * expect.extend(matchers)
 */
export const matchers: Record<keyof MayflyMatchers, Matcher> = {
  toHaveRunQuery,
  toHaveRunQueries,
  toHaveNoRepeatedQueries,
  toUseIndex,
  ...sqlMatchers,
}
