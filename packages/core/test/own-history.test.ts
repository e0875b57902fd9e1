import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { temporaryFolder } from '../../../e2e/support/programs.ts'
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

test('the table is written again once a seed has been edited not to make it', async () => {
  using folder = temporaryFolder()
  const seed = join(folder.path, 'seed.sql')
  const count = async (sql) => {
    writeFileSync(seed, sql)
    await using db = await createTestDb({ migrations: fixture('migrations/dbmate'), seed })
    return (await db.query('table schema_migrations')).rowCount
  }
  expect(await count("do $$ begin execute 'create table schema_' || 'migrations (version text)'; end $$")).toBe(0)
  expect(await count('select 1')).toBe(3)
})
