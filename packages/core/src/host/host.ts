/** Where databases and their sessions live: in this thread, or behind a connection to another thread or process. */
import type { MayflyError } from '@mayfly/migrations'
import type { Backend, Limits, Template } from '../backend.ts'
import type { InstrumentCommands } from '../instruments/instruments.ts'
import type { Session, Transport } from '../session/session.ts'
import type { Startup } from '../wire/startup.ts'

export interface Host {
  readonly backend: Backend
  /** `template` must come from this host's backend. */
  open(name: string, template: Template, limits: Limits): Promise<HostedDatabase>
}

export interface CloseOptions {
  /** Leaves idle clients unaware until they next send something. Some applications exit when a connection drops. */
  quietly?: boolean
}

export interface HostedDatabase {
  readonly name: string
  readonly password: string
  /** The loopback port, or why there is none. */
  readonly port: number | MayflyError
  readonly instruments: InstrumentCommands
  readonly isOpen: boolean
  assertOpen(): unknown
  /** Called when the URL is handed out, after which a child process may use it. */
  expectOutsiders(): void
  openSession(startup: Startup, transport: Transport): Session
  cancel(pid: number, secret: number): void
  snapshot(): Promise<Template>
  reset(template: Template): Promise<void>
  close(options?: CloseOptions): Promise<void>
}
