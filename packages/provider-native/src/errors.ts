import { MayflyError, OLDEST_IN_ENGINE } from '@mayfly/base'

export function unsupported(version: number, what: string, remedy: string = 'Leave it out'): MayflyError {
  return new MayflyError(
    'MAYFLY_SERVER_UNSUPPORTED',
    `${what} cannot work with "postgres: ${version}", which runs natively. ${remedy}, or give this database a "postgres" of ${OLDEST_IN_ENGINE} or later.`,
  )
}

export function nativeFailure(problem: string, cause?: unknown): MayflyError {
  return new MayflyError('MAYFLY_NATIVE_FAILED', problem, { cause })
}
