import { createTestDb, type TestDb } from '@mayfly/core'
import type { DatabaseFlags } from './database-flags.ts'

/** Opens a fresh fork of a template. With no name, it gets a unique one. */
export type DatabaseSource = (name?: string) => Promise<TestDb>

/** Builds the template now, so that a fault shows at once and a later change to the files reaches no fork. */
export async function databaseSource({ migrations, seed }: DatabaseFlags): Promise<DatabaseSource> {
  const template = await createTestDb({ migrations, seed })
  const from = await template.snapshot().finally(() => template.close())
  return (name) => createTestDb({ name, from })
}
