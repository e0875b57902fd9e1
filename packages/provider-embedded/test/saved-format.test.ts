/** Files that this release did not write: old, damaged, or made by hand. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { Random } from '@mayfly/base'
import { expect, onTestFinished, test, vi } from 'vitest'
import { open, outcome } from '../../core/test/support/clients.ts'
import { folderWith } from '../../core/test/support/files.ts'
import { readSaved } from '../src/stored/read-saved.ts'
import { archiveOf, expectFixtureOpens, fileWith, fixture, pack, unpack } from './support/saved.ts'

const GIB = 1024 ** 3
const whole = readFileSync(fixture(19))
const original = unpack(fixture(19))

const DATA = { path: 'data', type: '5' }
const BASE = { path: 'data/base', type: '5' }
const FILE = { path: 'data/base/1', content: 'rows' }
const small = (entries = [FILE], claims = {}) => ({ ...original, entries: [DATA, BASE, ...entries], claims })
const claiming = (claims) => pack(small([FILE], claims))
const holding = (...entries) => pack(small(entries))

test('the file that the first release of the format wrote opens, whole', () => expectFixtureOpens(19))

test.each([
  ['SQL', 'UNKNOWN', /not a saved database/, () => 'create table t ()'],
  ['other gzipped text', 'UNKNOWN', /not a saved database/, () => gzipSync('create table t ()')],
  ['another archive', 'UNKNOWN', /not a saved database/, () => claiming({ format: 'other' })],
  ['a ZIP archive', 'UNKNOWN', /unzip it/, () => 'PK\x03\x04'],
  ['no compression', 'UNKNOWN', /gzip it again/, () => archiveOf(small())],
  ['a pointer', 'UNKNOWN', /git lfs pull/, () => 'version https://git-lfs.github.com/spec/v1'],
  ['a byte-order mark', 'UNKNOWN', /as a binary file/, () => Buffer.concat([Buffer.from('\ufeff'), whole])],
  [
    'line ends changed',
    'ALTERED',
    /as a binary file/,
    () => Buffer.from(whole.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'),
  ],
  ['nothing', 'TRUNCATED', /cut short/, () => ''],
  ...[1, 30, 400, whole.length >> 1, whole.length - 1].map((size) => [
    `its first ${size} bytes`,
    'TRUNCATED',
    /cut short/,
    () => whole.subarray(0, size),
  ]),
  ['a cut archive', 'TRUNCATED', /cut short/, () => gzipSync(archiveOf(small()).subarray(0, 3000))],
  ['bytes after its end', 'ALTERED', /after its end/, () => Buffer.concat([holding(FILE), Buffer.alloc(1)])],
  ['a changed file', 'ALTERED', /data\/base\/1 does not match/, () => holding({ ...FILE, summed: 'cols' })],
  ['a missing file', 'ALTERED', /fewer entries/, () => claiming({ entries: 4 })],
  ['an added file', 'ALTERED', /more entries/, () => claiming({ entries: 2 })],
  ['a file twice', 'ALTERED', /twice/, () => holding(FILE, FILE)],
  ['a file in a file', 'ALTERED', /its folder/, () => holding(FILE, { path: 'data/base/1/2', content: '' })],
  ['no control file', 'ALTERED', /stopped cleanly/, () => holding(FILE)],
  ['an include as a setting', 'ALTERED', /manifest/, () => claiming({ settings: { include: 'x' } })],
  ['a line in a name', 'ALTERED', /manifest/, () => claiming({ settings: { 'a = 1\nb': 'x' } })],
  ['a later format', 'NEWER', /version 2 .* Upgrade/, () => claiming({ version: 2, database: undefined })],
  ['a later PostgreSQL', 'WRONG_VERSION', /PostgreSQL 20.*Upgrade/, () => claiming({ postgres: 20 })],
  [
    'another catalog',
    'WRONG_VERSION',
    /catalog 1 .*mayflydb@9\.9/,
    () => claiming({ catalogVersion: 1, mayfly: '9.9' }),
  ],
  ['another control file', 'WRONG_VERSION', /control file 1,/, () => claiming({ controlVersion: 1 })],
  ['too many bytes', 'TOO_LARGE', /limit is 4608 MiB/, () => claiming({ size: 5 * GIB })],
  ['too many files', 'TOO_LARGE', /limit is 200000/, () => claiming({ entries: 1e6 })],
  ['a huge manifest', 'TOO_LARGE', /manifest of over/, () => claiming({ note: 'x'.repeat(70_000) })],
  ['a bomb in a file', 'TOO_LARGE', /more than its manifest/, () => holding({ ...FILE, size: 7 * GIB })],
  [
    'a bomb of links',
    'TOO_LARGE',
    /more than/,
    () => holding(FILE, { path: 'data/base/2', type: '1', target: FILE.path }),
  ],
  [
    'a bomb after its end',
    'ALTERED',
    /after its end/,
    () => Buffer.concat([holding(FILE), ...Array(2000).fill(gzipSync(Buffer.alloc(1024 ** 2)))]),
  ],
  ...[
    '/etc/passwd',
    '../outside',
    'data/../outside',
    'data/base/../../../share/x',
    'data/base/..',
    'data/base\\..\\x',
    'extensions/../x',
    'data/postgresql.conf',
    'data/standby.signal',
    'data/backup_label',
  ].map((path) => [path, 'UNSAFE', /no path inside a database/, () => holding({ path, content: '' })]),
  ['a symbolic link', 'UNSAFE', /neither a plain file/, () => holding({ path: FILE.path, type: '2', target: '/' })],
  [
    'a hard link that leads out',
    'UNSAFE',
    /outside/,
    () => holding({ path: FILE.path, type: '1', target: '/etc/hosts' }),
  ],
])('a file with %s is refused as %s', async (_, cause, message, bytes) => {
  await expect(open({ from: fileWith(bytes()) })).rejects.toMatchObject({
    name: 'MayflyError',
    code: `MAYFLY_STORED_${cause}`,
    message: expect.stringMatching(message),
  })
})

test('no changed bit goes unnoticed, apart from those of the time and system in the gzip header', async () => {
  const bytes = gzipSync(archiveOf(small()))
  const read = (changed) => readSaved(fileWith(changed), () => {})
  const expected = await read(bytes)
  const random = new Random(1)
  for (let round = 0; round < 50; round++) {
    const changed = Buffer.from(bytes)
    changed[Math.floor(random.next() * bytes.length)] ^= 1 << (round % 8)
    await read(changed).then(
      (saved) => expect(saved).toEqual(expected),
      (error) => expect(error.code).toMatch(/^MAYFLY_STORED_/),
    )
  }
})

test('a wrong path, version or locale is named', async () => {
  const folder = folderWith({})
  expect(await outcome(open({ from: join(folder, 'none') }))).toBe('MAYFLY_PATH_NOT_FOUND')
  expect(await outcome(open({ from: folder }))).toBe('MAYFLY_STORED_UNKNOWN')
  await expect(open({ from: fixture(19), locale: 'C' })).rejects.toThrow(/"locale" differs/)
  await expect(open({ from: fixture(17), postgres: 19 })).rejects.toThrow(/PostgreSQL 17, which PostgreSQL 19 cannot/)
  await expect(open({ from: fixture(19), postgres: 16 })).rejects.toThrow(/PostgreSQL 19, which PostgreSQL 16 cannot/)
  vi.stubEnv('MAYFLY_POSTGRES', '18')
  onTestFinished(() => vi.unstubAllEnvs())
  expect(await outcome(open({ from: fixture(19) }))).toBe('MAYFLY_STORED_WRONG_VERSION')
})
