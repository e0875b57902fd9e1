export { type CheckResult, check } from './check.ts'
export type { CheckOptions, ScratchDatabase } from './check-options.ts'
export type { Finding } from './finding.ts'
