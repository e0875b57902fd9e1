import { type MayflyMatchers, matchers } from '@mayfly/matchers'
import { expect } from 'vitest'

export type * from '@mayfly/entry/types'
export type { Exactness, Matcher, Query, SqlMatchers, Verdict } from '@mayfly/matchers'
export { disableReset, fileDb, withTestDb } from '@mayfly/runners'
export { createTest } from './create-test.ts'
export { type MayflyMatchers, matchers }

declare module 'vitest' {
  // Without type parameters, whose names and number differ between versions of Vitest.
  interface Matchers extends MayflyMatchers {}
}

expect.extend(matchers)
