/** Where databases and their sessions live: in this thread, or behind a connection to another thread or process. */

import type { MayflyError } from '@mayfly/base'
import type { StageCommand } from '@mayfly/explore'
import type { Instrumented, Session, Transport } from '@mayfly/session'
import type { Limits, Locale, Provider, Startup, Template } from '@mayfly/wire'

/** How clients reach one database, and its limits. */
export interface OpenOptions extends Limits {
  user?: string
  password?: string
  port?: number
  tls?: boolean
  /** Its host notes that a client came, so that a runner can warn if none did. */
  noteVisits?: boolean
}

export interface Host {
  readonly provider: Provider
  /** Resolves if its thread or process stops, or stops answering. */
  readonly lost?: Promise<void>
  /** `template` must come from this host's provider. */
  open(name: string, template: Template, options: OpenOptions): Promise<HostedDatabase>
  /** On a server, leaves a copy there for this long, and gives its URL. */
  keep(template: Template, ms: number): Promise<string | undefined>
}

export interface CloseOptions {
  /** Leaves idle clients unaware until they next send something. Some applications exit when a connection drops. */
  quietly?: boolean
}

export interface HostedDatabase extends Instrumented {
  readonly name: string
  readonly password: string
  /** The loopback port, or why there is none. */
  readonly port: number | MayflyError
  /** As PEM text, if its port accepts TLS. */
  readonly certificate: string | undefined
  /** Called when the URL is handed out, after which a child process may use it. */
  expectOutsiders(): void
  openSession(startup: Startup, transport: Transport): Session
  cancel(pid: number, secret: number): void
  /** How many clients have logged in since it was opened. */
  countLogins(): Promise<number>
  /** `quiet` first waits, for a bounded time, until no client has been active for a moment. */
  snapshot(options?: { quiet?: boolean }): Promise<Template>
  /** `path` is absolute. */
  save(path: string, locale: Locale): Promise<void>
  reset(template: Template): Promise<void>
  stage(command: StageCommand): Promise<unknown>
  close(options?: CloseOptions): Promise<void>
}
