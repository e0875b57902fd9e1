export { disableReset, fileDb, withTestDb } from '@mayfly/core'
