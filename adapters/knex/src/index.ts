export { createKnex } from './create-knex.ts'
export { MayflyClient } from './mayfly-client.ts'
