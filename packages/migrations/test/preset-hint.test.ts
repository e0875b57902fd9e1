import { createTestDb, loadTarget, type TestDb } from '@mayfly/core'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { loadSql } from '../src/index.ts'

let db: TestDb
beforeAll(async () => {
  db = await createTestDb()
})
afterAll(() => db.close())

const failure = (sql, label = 'a.sql') => loadSql(sql, loadTarget(db.config), { label }).catch(({ message }) => message)

test.each([
  'create table t (id uuid references auth.users)',
  'select auth.uid()',
  "insert into storage.buckets values ('a')",
  'create extension pgcrypto with schema extensions',
  'create extension supabase_vault',
  'alter publication supabase_realtime owner to postgres',
  'set role authenticated',
])('%s suggests the preset', async (sql) => {
  expect(await failure(sql)).toMatch(/use the option preset: 'supabase'.* \(a.sql:1:\d+\)$/)
})

test('other failures do not, unless the folder gives the platform away', async () => {
  expect(await failure('select from authors.users')).not.toContain('preset')
  expect(await failure('select uuid_generate_v4()')).not.toContain('preset')
  expect(await failure('select uuid_generate_v4()', 'supabase/migrations/1_a.sql')).toContain('preset')
  expect(await failure("select cron.unschedule('a')")).toContain('standIns')
})
