export { disableReset, fileDb, withTestDb } from '@mayfly/core'
export { createTest } from './create-test.ts'
