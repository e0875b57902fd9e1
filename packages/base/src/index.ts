export {
  type Check,
  check,
  checkArguments,
  fieldProblem,
  hasTag,
  isRecord,
  mustBe,
  oneOf,
  wholeNumberFrom,
} from './checks.ts'
export { closedError, invalidOption, messageOf } from './errors.ts'
export { MayflyError } from './mayfly-error.ts'
export { formatPosition, type Position } from './position.ts'
export { configuredSeed, Random } from './random.ts'
export { now, realTimers } from './real-time.ts'
export { RecentlyUsed } from './recently-used.ts'
export { programFor, startThread } from './threads.ts'
