import { join } from 'node:path'
import { expect, test } from 'vitest'
import { column, open, value } from '../../packages/core/test/support/clients.ts'
import { folderWith } from '../../packages/core/test/support/files.ts'
import { expectFixtureOpens } from '../../packages/provider-embedded/test/support/saved.ts'

test.each([17, 18])('the first saved file of PostgreSQL %i opens, whole', expectFixtureOpens)

test('PostGIS and its indexes come back from a file', async () => {
  const from = join(folderWith({}), 'places.mayfly')
  const db = await open({ postgres: 18 })
  await db.query(`
    create extension postgis;
    create table place as select n, ST_Point(n, n, 4326) as point from generate_series(1, 50) n;
    create index on place using gist (point)`)
  await db.save(from)
  const copy = await open({ from })
  expect(await column(copy, 'select n from place order by point <-> ST_Point(9.1, 9.1, 4326) limit 2')).toEqual([9, 10])
  expect(await value(copy, 'select round(ST_X(ST_Transform(point, 3857))) from place where n = 1')).toBe(111319)
})
