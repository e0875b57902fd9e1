/** Every tarball of `npm run pack:all`, installed outside the checkout. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { POSTGRES_VERSIONS } from '@mayfly/base'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { output, ROOT, run, temporaryFolder } from '../support/programs.ts'

const TIMEOUT_MS = 540_000
const PROGRAM = `
  import { createTestDb } from 'mayflydb'
  for (const postgres of process.argv.slice(2).map(Number)) {
    const db = await createTestDb({ postgres }).catch((error) => console.log(error.code, error.message))
    if (db) console.log(parseInt((await db.query('show server_version')).rows[0].server_version))
    await db?.close()
  }`

const project = temporaryFolder()
const cwd = project.path
const installed = (path: string) => join(cwd, 'node_modules', path)
const opening = (...versions: number[]) =>
  output(process.execPath, ['open.mjs', ...versions.map(String)], { cwd, timeout: TIMEOUT_MS })

beforeAll(async () => {
  const tarballs = join(cwd, 'tarballs')
  // All is built already, and other tests are reading it.
  await output(process.execPath, ['--import', 'tsx', 'scripts/pack-all.ts', tarballs], {
    cwd: ROOT,
    timeout: TIMEOUT_MS,
  })
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }')
  writeFileSync(join(cwd, 'open.mjs'), PROGRAM)
  const install = ['install', '--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund']
  await output('npm', [...install, ...readdirSync(tarballs).map((name) => join(tarballs, name))], {
    cwd,
    timeout: TIMEOUT_MS,
  })
})
afterAll(() => project[Symbol.dispose]())

test('every version opens', async () => {
  expect(await opening(...POSTGRES_VERSIONS)).toBe(`${POSTGRES_VERSIONS.join('\n')}\n`)
})

test.each([17, 18])('the package of %i has its licences', (postgres) => {
  const files = readdirSync(installed(`mayflydb-postgres-${postgres}/licenses`))
  expect(files).toEqual(expect.arrayContaining(['Apache-2.0.txt', 'ICU.txt', 'THIRD-PARTY-NOTICES.md']))
})

test('the package of PostGIS has each licence that its notices name', () => {
  const read = (file) => readFileSync(installed(`mayflydb-postgis/${file}`), 'utf8')
  const named = read('THIRD-PARTY-NOTICES.md').match(/(?<=`)\S+\.txt(?=`)/g)
  expect(named).toContain('image/GDAL-LICENSE.txt')
  for (const file of named) expect(read(file), file).toMatch(/licen[cs]e|copyright/i)
  expect(read('image/GDAL-LICENSE.txt')).toMatch(/^GDAL\/OGR Licensing.*Info-ZIP.*Qhull.*under the License\.\s*$/s)
})

test.each([
  [{ version: '0.0.1' }, /made for mayflydb 0\.0\.1, not .*: npm install --save-dev mayflydb-postgres-17@\d/],
  [{}, /made for another build of mayflydb/],
])('a package from another build is refused: %o', async (change, message) => {
  const file = installed('mayflydb-postgres-17/boot/stamp.json')
  const stamp = readFileSync(file, 'utf8')
  onTestFinished(() => writeFileSync(file, stamp))
  writeFileSync(file, JSON.stringify({ ...JSON.parse(stamp), sources: 'other', ...change }))
  const printed = await opening(17)
  expect(printed).toMatch(/^MAYFLY_ENGINE_UNAVAILABLE mayflydb-postgres-17/)
  expect(printed).toMatch(message)
})

test.runIf(process.platform === 'linux')('a limit on address space is named', async () => {
  const { stdout } = await run('sh', ['-c', 'ulimit -v 8000000 && exec "$0" open.mjs 19', process.execPath], { cwd })
  expect(stdout).toMatch(/^MAYFLY_ENGINE_UNAVAILABLE .*runs under "ulimit -v 8000000"/)
})
