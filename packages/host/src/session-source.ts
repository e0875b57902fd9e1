import type { Session, Transport } from '@mayfly/session'
import type { Startup } from '@mayfly/wire'

/** A session, as the holder of its client's connection drives it. */
export type ClientSession = Pick<Session, 'write' | 'resume' | 'end' | 'destroy'>

/** All that a connection needs of a database. */
export interface SessionSource {
  openSession(startup: Startup, transport: Transport): ClientSession
  cancel?(pid: number, secret: number): void
}
