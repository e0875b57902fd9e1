import { createTestDb, TestDb } from '@mayfly/core'
import { namesIn, OPTION_NAMES, type OptionName, pickOptions } from '@mayfly/core/option-table'
import type { Database } from '@mayfly/host'
import { readConfig } from './config/config-file.ts'
import type { DatabaseFlags } from './database-flags.ts'
import type { PlainOptions } from './option-flags.ts'
import { mergeOptions, namesBut } from './option-flags.ts'

/** The failure that every application should be ready to retry. */
const SERIALIZATION_FAILURE = '40001'
/** No server fails a rollback, and a client could not recover if one did. */
const NOT_ROLLBACK = /^(?!\s*(rollback|abort)\b)/i

/** Opens a fresh fork of a template. With no name, it gets a unique one. */
export type DatabaseSource = (name?: string) => Promise<TestDb>

export function optionsFrom(flags: DatabaseFlags, names: readonly OptionName[] = OPTION_NAMES): PlainOptions {
  return mergeOptions(readConfig(flags), flags, names)
}

/** Builds the template now, so that a fault shows at once and a later change to the files reaches no fork. */
export async function databaseSource(options: PlainOptions, flags: DatabaseFlags): Promise<DatabaseSource> {
  const perDatabase = namesIn('database', 'outsiders')
  // With the role, so that one which cannot log in shows at once too.
  const template = await createTestDb(pickOptions(options, [...namesBut(perDatabase), 'user']))
  const from = await template.snapshot().finally(() => template.close())
  return async (name) => {
    const db = await createTestDb({ ...pickOptions(options, perDatabase), name, from })
    misbehave(db, flags)
    // A reset clears the faults, but the flags hold for as long as the command runs.
    localDatabase(db).onRestart = () => misbehave(db, flags)
    return db
  }
}

export function misbehave(db: TestDb, { delay, failRate }: DatabaseFlags): void {
  if (delay) db.faults.delay({ ms: delay })
  if (failRate) db.faults.error({ match: NOT_ROLLBACK, code: SERIALIZATION_FAILURE, probability: failRate })
}

/** Commands keep their databases on their own thread. */
export function localDatabase(db: TestDb): Database {
  return TestDb.internals(db).database as Database
}
