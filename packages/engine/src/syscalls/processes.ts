/** Starting, pausing, signalling and ending processes. */

import { now } from '@mayfly/base'
import { GuestPath } from '@mayfly/postgres-image'
import { SystemError } from '../errno.ts'
import type { Machine } from '../machine.ts'
import type { Process } from '../process.ts'
import { overrun } from '../stall.ts'
import { Exit } from '../task.ts'
import { ignored, libcCalls, type SystemCalls } from './conventions.ts'

const ENVIRONMENT = ['HOME=/home/postgres', 'USER=postgres', 'LANG=C', 'TZ=UTC', `ICU_DATA=${GuestPath.icu}`]
/** How long to wait before looking again at a contended lightweight lock. */
const LOCK_RETRY_MS = 1

export function processCalls(machine: Machine<Process>): SystemCalls {
  const { Signal, postmasterPid, userId, pointerSize } = machine.manifest.abi
  const { memory, scheduler } = machine
  const exit = (code: number): never => {
    throw new Exit(code)
  }
  const abort = (): never => {
    throw new Error('a process aborted')
  }

  return {
    exit,
    proc_exit: exit,
    _abort_js: abort,
    __assert_fail: abort,
    launchChild(): never {
      throw new Exit()
    },
    _emscripten_throw_longjmp: () => machine.stack.longjmp(),

    /** Called from `CHECK_FOR_INTERRUPTS` whenever the fuel runs out. */
    tick(): void {
      const { process } = machine
      machine.refuel()
      // Held-off interrupts mean a lightweight lock or a critical section, which others must not see half done.
      if (memory.int(machine.manifest.variables.InterruptHoldoffCount) > 0) return
      if (scheduler.overtimeMs >= 0) process.block(0, { until: 0 })
      else if (process.signals.due) process.block(0)
    },
    overrun: () => overrun(machine),
    pause: () => machine.process.block(0, { until: now() + LOCK_RETRY_MS }),

    ...libcCalls(machine, {
      /** A negative pid names a process group, and each process is alone in its own. */
      kill(pid: number, signal: number): number {
        const { process } = machine
        if (pid === postmasterPid) {
          if (signal === Signal.SIGHUP) process.cluster.reload()
          return 0
        }
        const target = process.cluster.processes.get(Math.abs(pid))
        if (!target) throw new SystemError('ESRCH')
        if (signal === 0) return 0
        if (target !== process) target.signal(signal)
        else process.signals.add(signal)
        return target === process ? process.block(0) : 0
      },
    }),

    environ_sizes_get(count: number, size: number): number {
      memory.setInt(count, ENVIRONMENT.length)
      memory.setInt(size, ENVIRONMENT.join('\0').length + 1)
      return 0
    },
    environ_get(pointers: number, buffer: number): number {
      let next = buffer
      for (const [index, variable] of ENVIRONMENT.entries()) {
        memory.setInt(pointers + index * pointerSize, next)
        next += memory.setString(next, variable)
      }
      return 0
    },
    __syscall_getuid32: () => userId,
    __syscall_geteuid32: () => userId,
    __syscall_getgid32: () => userId,
    __syscall_getegid32: () => userId,
    ...ignored('_emscripten_runtime_keepalive_clear'),
  }
}
