import { type MayflyMatchers, matchers } from '@mayfly/matchers'
import { expect } from 'vitest'

export { disableReset, fileDb, withTestDb } from '@mayfly/runners'
export { createTest } from './create-test.ts'
export { type MayflyMatchers, matchers }

declare module 'vitest' {
  interface Matchers<T> extends MayflyMatchers {}
}

expect.extend(matchers)
