import type { Lease } from './lease.ts'
import type { OwnedDatabases } from './owned-databases.ts'
import type { Spares } from './spares.ts'

/** What the templates and forks of one lease share. */
export interface Workshop {
  lease: Lease
  databases: OwnedDatabases
  spares: Spares
}
