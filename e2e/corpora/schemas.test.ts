/** Real schemas must load to the figures that psql and native PostgreSQL give. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createTestDb } from '@mayfly/core'
import { expect, test } from 'vitest'
import { corpusFolder } from './corpus.ts'
import { SCHEMAS } from './schemas.ts'

const folder = corpusFolder('schemas')

test.each(SCHEMAS)('$paths.0', async ({ paths, shape, data }) => {
  await using db = await createTestDb({ migrations: paths.map((path) => join(folder, path)) })
  expect((await db.query(readFileSync(join(folder, 'shape.sql'), 'utf8'))).rows).toEqual([shape])
  if (data) expect((await db.query(data.sql)).rows).toEqual([data.row])
})
