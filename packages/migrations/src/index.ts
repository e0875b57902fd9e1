export { isDatabaseError, locateFailure } from './apply/database-error.ts'
export { type Fingerprint, fingerprintPath, fingerprintSql } from './fingerprint.ts'
export { loadPath, loadSql } from './load.ts'
export type { LoadProgress, LoadTarget, Reading } from './load-options.ts'
