/** Rows can be generated for every table of real schemas. */
import { join } from 'node:path'
import { createTestDb } from '@mayfly/core'
import { expect, test } from 'vitest'
import { corpusFolder } from './corpus.ts'

const folder = corpusFolder('schemas')
const ROWS = 25
const TABLES = `select oid::regclass::text as name from pg_class
  where relkind in ('r', 'p') and relnamespace = 'public'::regnamespace order by 1`

const PAGILA = ['pagila/pagila-schema.sql', 'pagila/pagila-data.sql']
const CHINOOK = ['chinook/Chinook_PostgreSql.sql']

test.each([
  { name: 'pagila, empty', paths: PAGILA.slice(0, 1), tables: 22 },
  { name: 'pagila, loaded', paths: PAGILA, tables: 22 },
  { name: 'chinook, empty', paths: CHINOOK, tables: 11, truncate: true },
  { name: 'chinook, loaded', paths: CHINOOK, tables: 11 },
  // These count the tool's history table too.
  { name: 'langfuse', paths: ['prisma-langfuse/prisma/migrations'], tables: 72 },
  { name: 'marquez', paths: ['flyway-marquez/db/migration'], tables: 31 },
  { name: 'minder', paths: ['golang-migrate-minder/database/migrations'], tables: 31 },
])('$name', async ({ paths, tables, truncate }) => {
  await using db = await createTestDb({ migrations: paths.map((path) => join(folder, path)) })
  const names = (await db.query(TABLES)).rows.map(({ name }) => name)
  expect(names).toHaveLength(tables)
  if (truncate) await db.query(`truncate ${names}`)
  const start = await db.snapshot()
  const count = async (name) => Number((await db.query(`select count(*) from ${name}`)).rows[0].count)

  for (const name of names) {
    // Each table starts without the parents that were made for another.
    await db.reset(start)
    const before = await count(name)
    const outcome = await db.generate(name, ROWS).then(({ length }) => length, String)
    expect.soft(outcome, name).toBe(ROWS)
    // A parent's trigger may add rows of its own.
    expect.soft((await count(name)) - before, name).toBeGreaterThanOrEqual(ROWS)
  }
})
