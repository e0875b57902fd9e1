import type { Signals } from './signals.ts'
import type { Socket } from './socket.ts'

/** What a blocked process waits for. A signal ends any wait. */
export interface Wait {
  until: number
  input?: boolean
  output?: boolean
  hangUp?: boolean
}

/** A long computation that does not look for interrupts. See `Stall`. */
export interface Stalling {
  /** From inside the computation, which it may pause. */
  look(): void
  /** Once memory is the process's again. Returns whether it must take its interrupts here, in the middle of its step. */
  resume(): boolean
}

/** Thrown through guest code to end a process's turn for good. */
export class Exit {
  /** Undefined for the postmaster, which stays to be copied. */
  readonly code: number | undefined

  constructor(code?: number) {
    this.code = code
  }
}

/** A process, as the scheduler sees it. */
export interface Task {
  readonly pid: number
  readonly alive: boolean
  readonly wait: Wait | undefined
  readonly signals: Signals
  readonly socket: Socket | undefined
  readonly cluster: Supervisor
  run(): 'waiting' | 'finished'
  notice(): void
}

/** A cluster, as the scheduler sees it. */
export interface Supervisor {
  readonly awaited: boolean
  reviewWaiters(): void
  exited(process: Task, code: number | undefined): void
  crash(cause: unknown): void
}
