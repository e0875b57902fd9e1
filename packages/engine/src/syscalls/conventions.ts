/** The three ways in which a system call reports a `SystemError` to the C library. */
import type { ErrorName } from '../errno.ts'
import { SystemError } from '../errno.ts'
import type { Machine } from '../machine.ts'

// biome-ignore lint/suspicious/noExplicitAny: each call declares which of its arguments are numbers and which bigints
type Handler = (...args: any[]) => unknown
export type SystemCalls = Record<string, Handler>

function reporting(calls: SystemCalls, report: (errno: ErrorName) => number): SystemCalls {
  const catching =
    (handler: Handler): Handler =>
    (...args) => {
      try {
        return handler(...args) ?? 0
      } catch (thrown) {
        if (thrown instanceof SystemError) return report(thrown.errno)
        throw thrown
      }
    }
  return Object.fromEntries(Object.entries(calls).map(([name, handler]) => [name, catching(handler)]))
}

/** As Linux does: the negated error number. */
export function linuxCalls({ manifest }: Machine, calls: SystemCalls): SystemCalls {
  return reporting(calls, (errno) => -manifest.abi.Errno[errno])
}

/** As WASI does: the error number, with results written through pointers. */
export function wasiCalls({ manifest }: Machine, calls: SystemCalls): SystemCalls {
  return reporting(calls, (errno) => manifest.abi.Errno[errno])
}

/** As a C function does: -1, with the number in `errno`. */
export function libcCalls(machine: Machine, calls: SystemCalls): SystemCalls {
  return reporting(calls, (errno) => setErrno(machine, errno))
}

export function setErrno({ memory, manifest }: Machine, errno: ErrorName): number {
  memory.setInt(manifest.variables.errno, manifest.abi.Errno[errno])
  return -1
}

/** Calls that have nothing to do here, and succeed. */
export function ignored(...names: string[]): SystemCalls {
  return Object.fromEntries(names.map((name) => [name, () => 0]))
}
