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
}

/** A frozen database. */
export interface Template {
  /** A copy under another name. The work may wait for its first connection. */
  fork(name: string, limits: Limits): Instance
  withSettings(settings: Settings): Promise<Template>
  /** As bytes, for `importTemplate` in another thread or process. */
  export(): Promise<Buffer>
}

/** A running database, with whatever else its server holds. */
export interface Instance {
  /** Starts a backend and sends it the start-up packet. The peer receives its answer, and all that follows. */
  connect(request: ConnectRequest, peer: Peer): Promise<Channel>
  /** Makes SQL read the time, in milliseconds since 1970, from this function. */
  useClock(read: () => number): void
  /** Freezes a copy of what is committed now. */
  snapshot(): Promise<Template>
  discard(): Promise<void>
}

export interface ConnectRequest {
  startup: Startup
  /** The process id that the client already knows, from before a reset. */
  pid?: number
  /** Whether another client knows this process id as its own. */
  isPidTaken(pid: number): boolean
}

/** The client's end of a connection to one backend. */
export interface Channel {
  /** Returns false when the caller should wait for `Peer.drain`. */
  write(bytes: Buffer): boolean
  /** Sends later output to another peer. */
  handOver(peer: Peer): void
  /** For a channel with a socket, which should keep Node running only while the client waits for an answer. */
  setAwaited?(awaited: boolean): void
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
