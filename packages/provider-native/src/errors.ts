import { MayflyError, OLDEST_IN_ENGINE } from '@mayfly/base'

export function cannotWork(version: number, what: string, remedy: string = 'Leave it out'): string {
  return `${what} cannot work with "postgres: ${version}", which runs natively. ${remedy}, or give this database a "postgres" of ${OLDEST_IN_ENGINE} or later.`
}

/** For a value, such as one setting, and not for a whole feature. */
export function refusedValue(version: number, what: string, remedy?: string): MayflyError {
  return new MayflyError('MAYFLY_SERVER_UNSUPPORTED', cannotWork(version, what, remedy))
}

export function nativeFailure(problem: string, cause?: unknown): MayflyError {
  return new MayflyError('MAYFLY_NATIVE_FAILED', problem, { cause })
}
