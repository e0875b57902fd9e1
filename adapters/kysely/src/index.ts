import { checkPeer } from '@mayfly/base'

export type { CodeMigrationsOptions } from '@mayfly/core'
export type * from '@mayfly/entry/types'
export { type KyselyMigrationsOptions, kyselyMigrations } from './kysely-migrations.ts'
export { MayflyDialect, type MayflyDialectOptions } from './mayfly-dialect.ts'

checkPeer('kysely', 'mayflydb/kysely')
