/** All that core asks of whatever runs PostgreSQL. */
import type { Startup } from './wire/startup.ts'

export type Locale = 'en-US' | 'C'
export type Settings = Readonly<Record<string, string>>

export interface Limits {
  /** Bytes by which tables and indexes may grow. */
  maxSize?: number
}

export interface Backend {
  /** An empty database. */
  emptyTemplate(locale: Locale): Promise<Template>
  importTemplate(bytes: Buffer): Promise<Template>
  /** The template that `key` describes in full. Only one of the processes that ask for it need call `build`. */
  sharedTemplate(key: string, build: () => Promise<Template>): Promise<Template>
  /** Where databases outlive the process: leaves a copy for this long, and gives its URL. */
  keep?(template: Template, ms: number): Promise<string | undefined>
  /** Where databases outlive the process: removes its own, just before it exits. */
  close?(): Promise<void>
}

/** A frozen database. */
export interface Template {
  /** A copy under another name. The work may wait for its first connection. `replaced` has the name until then. */
  fork(name: string, limits: Limits, replaced?: Instance): Instance
  withSettings(settings: Settings): Promise<Template>
  /** As bytes, for `importTemplate` in another thread or process. */
  export(): Promise<Buffer>
}

/** A running database, with whatever else its server holds. */
export interface Instance {
  /** For a copy that is made at once, and may fail. */
  readonly ready?: Promise<void>
  /** Starts a backend and sends it the start-up packet. The peer receives its answer, and all that follows. */
  connect(request: ConnectRequest, peer: Peer): Promise<Channel>
  /** Makes SQL read the time, in milliseconds since 1970, from this function. */
  useClock(read: () => number): void
  /** Freezes a copy of what is committed now. If it cannot while clients are connected, it calls `detachSessions`. */
  snapshot(detachSessions: () => Promise<void>): Promise<Template>
  discard(): Promise<void>
}

export interface ConnectRequest {
  startup: Startup
  /** The process id that the client already knows, from before a reset. */
  pid?: number
  /** Whether another client knows this process id as its own. */
  isPidTaken(pid: number): boolean
  /** Where connections are scarce: asks the client's session to do without its backend until it next needs one. */
  letGo?(): Promise<boolean>
}

/** The client's end of a connection to one backend. */
export interface Channel {
  /** Returns false when the caller should wait for `Peer.drain`. */
  write(bytes: Buffer): boolean
  /** Sends later output to another peer. */
  handOver(peer: Peer): void
  /** For a channel with a socket, which should keep Node running only while the client waits for an answer. */
  setAwaited?(awaited: boolean): void
  /** Told the text of each CREATE DATABASE that succeeds. */
  createdDatabase?(sql: string): void
  pause(): void
  resume(): void
  /** Closes the sending half. */
  end(): void
  destroy(): void
  /** Cancels the running statement. */
  cancel(): void
}

export interface Peer {
  receive(bytes: Buffer): void
  drain(): void
  close(crash?: Error): void
}
