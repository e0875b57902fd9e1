import { createTestDb } from '@mayfly/core'
import { afterAll } from 'vitest'
import { loadTarget } from '../../../core/src/load-target.ts'

const databases = []

afterAll(() => Promise.all(databases.map((db) => db.close())))

/** A fresh, empty database, which lives until the test file ends. */
export async function createDatabase() {
  const db = await createTestDb()
  databases.push(db)
  return loadTarget(db.config)
}
