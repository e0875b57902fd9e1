import type { Credentials, Door } from '@mayfly/host'
import type { DataFolder, SyncMode } from '@mayfly/provider-embedded/durable'
import type { DatabaseFlags } from '../database-flags.ts'

export const FIRST_NAME = 'mayfly'

export interface ServiceFlags extends DatabaseFlags {
  /** In seconds; 0 for no limit. */
  ttl: number
  maxDatabases: number
  single?: boolean
  data?: string
  sync?: SyncMode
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
  /** The names that are open, where each is a fork. */
  forks?: Pick<ReadonlySet<string>, 'size' | 'has'>
  /** Keeps the URL from one start to the next. */
  memory?: Pick<DataFolder, 'login' | 'rememberPort'>
  /** Rejects if it cannot go on. */
  failure?: Promise<never>
}
