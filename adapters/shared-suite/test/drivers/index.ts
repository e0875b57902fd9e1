import { knexDriver } from './knex.ts'
import { kyselyDriver } from './kysely.ts'
import { pgDriver } from './pg.ts'

export const DRIVERS = [pgDriver, knexDriver, kyselyDriver]
