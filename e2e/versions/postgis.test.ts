/** `mayflydb-postgis` on PostgreSQL 18. */
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createTestDb } from '@mayfly/core'
import { afterAll, describe, expect, test } from 'vitest'
import { column, connect, open, value } from '../../packages/core/test/support/clients.ts'
import { output, ROOT, temporaryFolder } from '../support/programs.ts'

/** Expressions, and what Debian's PostGIS 3.3 gives for each: a value as text, or an error's code and message. */
const calls = JSON.parse(readFileSync(join(ROOT, 'fixtures/postgis/calls.json'), 'utf8'))

const SCHEMA = `
  create extension postgis;
  insert into spatial_ref_sys values
    (990001, 'me', 1, null, '+proj=aeqd +lat_0=50 +lon_0=8 +datum=WGS84'), (990003, null, null, 'rubbish', 'rubbish');
  create table places as
    select x * 100 + y as id, ST_Point(x, y, 4326) as point, ST_Point(x, y, 4326)::geography as location
    from generate_series(1, 40) x, generate_series(1, 40) y;
  create index on places using gist (point);
  create index on places using gist (location);
  analyze places`
const BAD_INTERSECTION = "ST_Intersection('POLYGON((0 0,2 2,2 0,0 2,0 0))'::geometry, 'POLYGON((0 0,1 0,1 3,0 0))')"
/** Keeps GEOS busy inside one call, for minutes. */
const LONG_OVERLAY = `select ST_Node(ST_MakeLine(ST_Point(sin(n * n), cos(n * 7)))) from generate_series(1, 5000) n`

const db = await createTestDb({ postgres: 18 })
afterAll(() => db.close())
await db.query(SCHEMA)

test.each(Object.entries(calls))('%s', async (expression, expected) => {
  const found = await value(db, `select (${expression})::text`).catch(({ code, message }) => `${code} ${message}`)
  expect(found).toBe(expected)
})

test.each([
  ['point', 'where ST_Within(point, ST_MakeEnvelope(2.5, 2.5, 3.5, 4.5, 4326))', [303, 304]],
  ['point', 'order by point <-> ST_Point(7.1, 9.2, 4326) limit 2', [709, 710]],
  ['location', 'where ST_DWithin(location, ST_Point(5, 5.5, 4326)::geography, 60000)', [505, 506]],
])('the GiST index on %s serves: %s', async (name, rest, ids) => {
  const query = `select id from places ${rest}`
  expect((await column(db, `explain ${query}`)).join()).toContain(`places_${name}_idx`)
  expect((await column(db, query)).sort()).toEqual(ids)
})

test('a failure in GEOS is an SQL error, and the connection lives', async () => {
  const client = await connect(db)
  await expect(client.query(`select ${BAD_INTERSECTION}`)).rejects.toMatchObject({
    code: 'XX000',
    message: expect.stringMatching(/^lwgeom_intersection_prec: GEOS Error: TopologyException: /),
  })
  await client.query(`do $$ begin perform ${BAD_INTERSECTION}; exception when internal_error then null; end $$`)
  expect(await value(client, 'select ST_Area(ST_Buffer(ST_Point(0, 0), 1, 1))')).toBeCloseTo(2)
})

test('GEOS can be paused for another connection, and then throw when it is cancelled', async () => {
  const client = await connect(db)
  const pid = await value(client, 'select pg_backend_pid()')
  const running = client.query(LONG_OVERLAY).catch((error) => error)
  for (let turn = 0; turn < 10; turn++) await expect(db.query(`select ${BAD_INTERSECTION}`)).rejects.toThrow('GEOS')
  await db.query('select pg_cancel_backend($1)', [pid])
  expect((await running).message).toMatch(/canceling statement|Interrupted/)
  expect(await value(client, "select ST_IsValid('POINT(0 0)'::geometry)")).toBe(true)
})

test('a snapshot has the extension', async () => {
  const copy = await open({ from: await db.snapshot() })
  expect(await value(copy, 'select ST_AsText(point) from places where id = 102')).toBe('POINT(1 2)')
})

test('what is missing names its remedy', async () => {
  await expect(db.query('create extension postgis_raster')).rejects.toThrow(/not even with mayflydb-postgis.*standIns/)
  const other = await open({ postgres: 19 })
  await expect(other.query('create extension postgis')).rejects.toThrow(/postgres: 18 and the package mayflydb-postgis/)
})

describe('in a project', () => {
  const project = temporaryFolder()
  afterAll(() => project[Symbol.dispose]())
  const cwd = project.path
  const installed = (path: string) => join(cwd, 'node_modules', path)
  const write = (path: string, text: string) => writeFileSync(join(cwd, path), text)

  // Copied, since from its real place `mayflydb` would find the checkout's own PostGIS.
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), installed(`mayflydb/${name}`), { recursive: true })
  symlinkSync(join(ROOT, 'companions/postgres-18'), installed('mayflydb-postgres-18'), 'junction')
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  for (const name of ['pg', ...Object.keys(dependencies ?? {}).filter((name) => name !== 'pg')]) {
    mkdirSync(join(installed(name), '..'), { recursive: true })
    symlinkSync(join(ROOT, 'node_modules', name), installed(name), 'junction')
  }
  mkdirSync(join(cwd, 'migrations'))
  write(
    'migrations/1.sql',
    "create table built as select random() as id, count(*)::int as found from pg_available_extensions where name = 'postgis'",
  )
  write(
    'open.mjs',
    `import { createTestDb } from 'mayflydb'
    const db = await createTestDb({ postgres: 18, migrations: 'migrations' }).catch(({ code, message }) => console.log(JSON.stringify({ code, message })))
    if (db) console.log(JSON.stringify((await db.query('table built')).rows[0]))
    await db?.close()`,
  )
  const opening = async () =>
    JSON.parse(await output(process.execPath, ['open.mjs'], { cwd, env: { MAYFLY_CACHE: '1' } }))
  const install = (changes = {}, version?: string) => {
    const read = (path: string) => JSON.parse(readFileSync(join(ROOT, 'companions/postgis', path), 'utf8'))
    cpSync(join(ROOT, 'companions/postgis/image'), installed('mayflydb-postgis/image'), { recursive: true })
    write(
      'node_modules/mayflydb-postgis/image/manifest.json',
      JSON.stringify({ ...read('image/manifest.json'), ...changes }),
    )
    write(
      'node_modules/mayflydb-postgis/package.json',
      JSON.stringify({ version: version ?? read('package.json').version }),
    )
  }

  test("a cached template does not outlive the package's arrival, change or removal", async () => {
    const without = await opening()
    expect(without.found).toBe(0)
    install()
    const first = await opening()
    expect(first.found).toBe(1)
    expect(await opening()).toEqual(first)
    install({ digest: 'changed' })
    expect((await opening()).id).not.toBe(first.id)
    rmSync(installed('mayflydb-postgis'), { recursive: true })
    expect(await opening()).toEqual(without)
  })

  test.each([
    ['0.0.1', /^mayflydb-postgis 0\.0\.1 does not suit .*: npm install --save-dev mayflydb-postgis@\d/],
    [undefined, /^mayflydb-postgis was made for another build of mayflydb-postgres-18/],
  ])('a package from another build is refused: %s', async (version, message) => {
    install({ linkedTo: 'another' }, version)
    expect(await opening()).toEqual({ code: 'MAYFLY_ENGINE_UNAVAILABLE', message: expect.stringMatching(message) })
  })
})
