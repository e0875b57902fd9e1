import type { Abi } from '@mayfly/postgres-image'

export type ErrorName = keyof Abi['Errno']

/** A system call's failure. Not an `Error`: PostgreSQL probes for missing files all the time, and stack traces are slow. */
export class SystemError {
  readonly errno: ErrorName

  constructor(errno: ErrorName) {
    this.errno = errno
  }
}
