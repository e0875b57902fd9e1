import { checkPeer } from '@mayfly/base'

export type { CodeMigrationsOptions } from '@mayfly/core'
export type * from '@mayfly/entry/types'
export { createKnex } from './create-knex.ts'
export { type KnexMigrationsOptions, knexMigrations } from './knex-migrations.ts'
export { MayflyClient } from './mayfly-client.ts'

checkPeer('knex', 'mayflydb/knex')
