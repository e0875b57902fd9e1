import { type CodeMigrationsOptions, codeMigrations, type Migrator } from '@mayfly/core'
import type { Knex } from 'knex'
import { createKnex } from './create-knex.ts'

/** `watch`, and the options that are passed on to knex's migrator. */
export interface KnexMigrationsOptions
  extends CodeMigrationsOptions,
    Pick<Knex.MigratorConfig, 'tableName' | 'schemaName' | 'disableTransactions'> {}

/**
 * Runs knex's own migrator on a folder of JavaScript or TypeScript migrations.
 *
 * @example
 * createTestDb({ migrations: knexMigrations('./migrations') })
 */
export function knexMigrations(directory: string | URL, options: KnexMigrationsOptions = {}): Migrator {
  const { watch: _watch, ...config } = options
  return codeMigrations(directory, { ...options, tool: 'knex' }, async (db, { files, load }) => {
    const migrationSource: Knex.MigrationSource<string> = {
      getMigrations: async () => files,
      getMigrationName: (file) => file,
      getMigration: load,
    }
    // knex would print a failure as well as throw it.
    const knex = createKnex(db, { log: { warn() {}, error() {} } })
    await knex.migrate.latest({ ...config, migrationSource }).finally(() => knex.destroy())
  })
}
