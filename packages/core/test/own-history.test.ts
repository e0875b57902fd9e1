import { expect, test, vi } from 'vitest'
import { fixture } from '../../migrations/test/support/helpers.ts'
import { createTestDb } from '../src/index.ts'

test("a step written as code may make the tool's history table itself", async () => {
  const seed = vi.fn((db) =>
    db.query("create table schema_migrations (version text); insert into schema_migrations values ('mine')"),
  )
  for (const _ of ['first', 'second']) {
    await using db = await createTestDb({ migrations: fixture('migrations/dbmate'), seed })
    expect((await db.query('table schema_migrations')).rows).toEqual([{ version: 'mine' }])
  }
  expect(seed).toHaveBeenCalledTimes(2)
})
