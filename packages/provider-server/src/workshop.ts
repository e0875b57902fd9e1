import type { Lease } from './lease.ts'
import type { OwnedDatabases } from './owned-databases.ts'
import type { ReadyCopies } from './ready-copies.ts'

/** What the templates and forks of one lease share. */
export interface Workshop {
  lease: Lease
  databases: OwnedDatabases
  readyCopies: ReadyCopies
}
