/** What `--data` refuses. The tests that start a server on a folder are in e2e/slow. */
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { DataFolder } from '@mayfly/provider-embedded/durable'
import { expect, test } from 'vitest'
import { fileOf, folderOf } from '../../migrations/test/support/helpers.ts'
import { mayfly, wrongCall } from './support/terminal.ts'

const MANIFEST = {
  ...{ format: 'mayfly-data', version: 1, complete: true, database: 'mayfly', settings: {}, extensionFiles: {} },
  ...{ mayfly: '0.1.0', postgres: 19, catalogVersion: 1, controlVersion: 1, sortOrder: {} },
}
const ours = (changes) => ({ 'mayfly.json': JSON.stringify({ ...MANIFEST, ...changes }), 'pgdata/PG_VERSION': '19' })

test.each([
  [{ 'notes.txt': 'mine' }, /holds "notes.txt", and is not one that Mayfly made. Nothing in it was changed/],
  [{ 'mayfly.json': '{ "complete": false }' }, /holds "mayfly.json", and is not one that Mayfly made/],
  [{ 'pgdata/PG_VERSION': '19' }, /holds "pgdata", and is not one/],
  [{ PG_VERSION: '19', 'base/1/1259': '' }, /is a native PostgreSQL's data directory/],
  [{ ...ours({}), 'mayfly.json': '{ "form' }, /is damaged: its mayfly.json cannot be read/],
  [ours({ version: 2, complete: false }), /is in version 2 of Mayfly's format.*Upgrade mayflydb/],
  [ours({ complete: undefined }), /is damaged: its mayfly.json has been altered/],
  [ours({ settings: { include: 'other.conf' } }), /has been altered/],
  [ours({ postgres: 18 }), /holds a database of PostgreSQL 18, which PostgreSQL 19 cannot open/],
])('refuses a folder, and leaves it as it was: %#', async (files, message) => {
  const folder = folderOf(files)
  const before = readdirSync(folder, { recursive: true })
  expect(await mayfly(['serve', '--data', folder, '--postgres', '19'])).toEqual(wrongCall(message))
  expect(readdirSync(folder, { recursive: true })).toEqual(before)
  for (const [name, text] of Object.entries(files)) expect(readFileSync(join(folder, name), 'utf8')).toBe(text)
})

test('a folder has one holder at a time, by whatever path', async () => {
  const folder = folderOf({ '.gitkeep': '' })
  const held = DataFolder.open(folder)
  expect(await mayfly(['serve', '--data', `${folder}/./`])).toEqual(wrongCall(/is in use by another server/))
  held.close()
  DataFolder.open(folder).close()
})

test.each([
  [['--sync=never'], /--sync needs --data/],
  [['--data=x', '--sync=often'], /always, second, never/],
  [['--data='], /not empty/],
  [['--data=x', '--ttl=1'], /cannot be used with option '--ttl/],
  [['--data=x', '--postgres=15'], /--data needs the embedded engine/],
  [['--data=x', '--server=postgres://nowhere.invalid'], /--data runs a server of its own/],
  [['--data=x', '--setting=archive_mode=on'], /Mayfly cannot change/],
])('"mayfly serve %s" is a wrong call', async (flags, message) => {
  expect(await mayfly(['serve', ...flags])).toEqual(wrongCall(message))
})

test('a file is no folder', async () => {
  expect(await mayfly(['serve', '--data', fileOf('a.txt', '')])).toEqual(wrongCall(/ENOTDIR.*It must be a folder/))
})
