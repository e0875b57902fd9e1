import { createRequire } from 'node:module'
import { type MayflyMatchers, matchers } from '@mayfly/matchers'

export type * from '@mayfly/entry/types'
export type { Exactness, Matcher, Query, SqlMatchers, Verdict } from '@mayfly/matchers'
export { disableReset, fileDb, withTestDb } from '@mayfly/runners'
export { type MayflyMatchers, matchers }

// For users of `@types/jest`.
declare global {
  namespace jest {
    interface Matchers<R> extends MayflyMatchers<R> {}
  }
}

// For users of `@jest/globals`.
declare module 'expect' {
  interface Matchers<R> extends MayflyMatchers<R> {}
}

/** Jest answers this request itself, in either module format, and whether or not it injects its globals. */
function jestExpect(): typeof import('expect').expect | undefined {
  try {
    return createRequire(import.meta.url)('@jest/globals').expect
  } catch {
    // Outside a test file, as in `globalSetup`, there is nothing to extend and the other exports are still of use.
    return undefined
  }
}

jestExpect()?.extend(matchers)
