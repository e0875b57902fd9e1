import type { Script } from '@mayfly/script'

/**
 * How a part is wrapped.
 *
 * - `none`: each statement commits by itself.
 * - `own`: one transaction around the part.
 * - `implicit`: the same, and another starts after each COMMIT of the script's, as when a file is sent as one query.
 * - `shared`: one transaction around all the folder's migrations.
 */
export type TransactionMode = 'none' | 'own' | 'implicit' | 'shared'

/** One direction of a migration. */
export interface MigrationPart {
  /** In order. The end of each also ends a statement. */
  scripts: Script[]
  transaction: TransactionMode
}

export interface Migration {
  /** As the tool shows it: the name of the file, the folder or the journal entry. */
  name: string
  /** The file that holds the up part. */
  file: string
  up: MigrationPart
  down?: MigrationPart
}

export type Tool =
  'plain' | 'prisma' | 'drizzle' | 'flyway' | 'golang-migrate' | 'dbmate' | 'goose' | 'sql-migrate' | 'node-pg-migrate'

/** Migrations in the order in which their tool applies them. */
export interface MigrationSet {
  tool: Tool
  migrations: Migration[]
}
