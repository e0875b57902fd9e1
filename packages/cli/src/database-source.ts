import { createTestDb, type TestDb } from '@mayfly/core'
import { readConfig } from './config/config-file.ts'
import type { DatabaseFlags } from './database-flags.ts'

/** The failure that every application should be ready to retry. */
const SERIALIZATION_FAILURE = '40001'
/** No server fails a rollback, and a client could not recover if one did. */
const NOT_ROLLBACK = /^(?!\s*(rollback|abort)\b)/i

/** Opens a fresh fork of a template. With no name, it gets a unique one. */
export type DatabaseSource = (name?: string) => Promise<TestDb>

/** Builds the template now, so that a fault shows at once and a later change to the files reaches no fork. */
export async function databaseSource(flags: DatabaseFlags): Promise<DatabaseSource> {
  const config = readConfig(flags)
  const { migrations = config.migrations, seed = config.seed, maxSize, delay, failRate } = flags
  const template = await createTestDb({ migrations, seed })
  const from = await template.snapshot().finally(() => template.close())
  return async (name) => {
    const db = await createTestDb({ name, from, maxSize })
    if (delay) db.faults.delay({ ms: delay })
    if (failRate) db.faults.error({ match: NOT_ROLLBACK, code: SERIALIZATION_FAILURE, probability: failRate })
    return db
  }
}
