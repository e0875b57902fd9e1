/** The cases that go through `migrations`, which native PostgreSQL has no counterpart for. */
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createTestDb, type TestDb } from '@mayfly/core'
import { expect, test } from 'vitest'
import { temporaryFolder } from './support/programs.ts'

async function migrate(...lines: string[]): Promise<TestDb> {
  using folder = temporaryFolder()
  const migrations = join(folder.path, 'migration.sql')
  writeFileSync(migrations, `${lines.join('\n')}\n`)
  return await createTestDb({ migrations })
}

test('a migration creates extensions with no set-up', async () => {
  await using db = await migrate(
    ...['citext', 'pg_trgm', 'pgcrypto', 'vector'].map((name) => `create extension ${name};`),
    'create table account (email citext, secret text, taste vector(2));',
    'create index on account using hnsw (taste vector_l2_ops);',
    `insert into account values ('Ada@Example.com', crypt('key', gen_salt('bf', 4)), '[3,4]');`,
  )
  const { rows } = await db.query(`
    select email % 'ada@exampel.com' as alike, secret = crypt('key', secret) as admitted, taste <-> '[0,0]' as distance
    from account where email = 'ADA@EXAMPLE.COM'`)
  expect(rows).toEqual([{ alike: true, admitted: true, distance: 5 }])
})

test("a dump loads, and its empty search_path does not reach the test's queries", async () => {
  await using db = await migrate(
    '\\restrict abc123',
    `SELECT pg_catalog.set_config('search_path', '', false);`,
    'CREATE TABLE public.lake (name text);',
    'COPY public.lake (name) FROM stdin;',
    'Léman',
    '\\.',
    '\\unrestrict abc123',
  )
  expect((await db.query('select name from lake')).rows).toEqual([{ name: 'Léman' }])
})
