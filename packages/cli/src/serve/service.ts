import type { Credentials, Door } from '@mayfly/host'
import type { DatabaseFlags } from '../database-flags.ts'

export interface ServiceFlags extends DatabaseFlags {
  /** In seconds; 0 for no limit. */
  ttl: number
  maxDatabases: number
  single?: boolean
}

/** What the names that clients ask for lead to. */
export interface Databases {
  enter(name: string): Promise<Door>
  /** Whether the password is the role's own. */
  knowsRole(login: Credentials): Promise<boolean>
  close(): Promise<void>
}

/** All of `mayfly serve` that lies behind its port. */
export interface Service {
  databases: Databases
  /** The name in the printed URL. */
  name: string
}
