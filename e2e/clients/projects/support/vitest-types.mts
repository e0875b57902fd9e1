// Compiled with `skipLibCheck: false`, and never run.
import { createTest } from 'mayflydb/vitest'
import { mayfly } from 'mayflydb/vitest/plugin'
import { expect } from 'vitest'

export const plugins = [mayfly({ env: { DB_HOST: 'host' }, guard: false })]

createTest()('is typed', ({ db }) => {
  expect(db).toHaveRunQueries(1)
  // @ts-expect-error
  expect(db).toHaveRunQueries('1')
})
