import fs from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { UserInstallation } from '../src/user-installation.ts'

const script = (output: string) => `#!/bin/sh\necho "${output}"\n`
const programs = (version: string) => ({
  'bin/postgres': script(`postgres (PostgreSQL) ${version}`),
  'bin/initdb': script(''),
})
/** Enough to be inspected. The tests that run a server are in e2e/slow/binaries.test.ts. */
const whole = (version: string) => ({
  ...programs(version),
  'lib/plpgsql.so': '',
  'share/postgres.bki': `# PostgreSQL ${version}\n`,
  'share/extension/plpgsql.control': '',
})

function write(root: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(root, name)), { recursive: true })
    fs.writeFileSync(join(root, name), text, { mode: 0o755 })
  }
  return root
}

function folderWith(files: Record<string, string>) {
  const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'mayfly-binaries-')))
  onTestFinished(() => fs.rmSync(root, { recursive: true }))
  return write(root, files)
}

describe.skipIf(process.platform === 'win32')('the folder in "binaries"', () => {
  test.each([
    ['nothing', {}, 'bin', /does not exist\. Name the "bin" folder/],
    ['a program', whole('16'), 'bin/postgres', /is a file, not a folder\. Name \S+\/bin\.$/],
    ['a path through a file', whole('16'), 'bin/postgres/bin', /does not exist/],
    ['the prefix', whole('16'), '.', /is the folder above the programs\. Name \S+\/bin\.$/],
    ['an empty folder', {}, '.', /has no program "postgres"\. Name the "bin" folder/],
    ['client tools', { psql: '' }, '.', /client tools, but not its server/],
    ['MySQL', { mysqld: '' }, '.', /holds MySQL or MariaDB/],
    ['a data folder', { PG_VERSION: '16' }, '.', /a server's data, not its programs/],
    ['a server without initdb', { postgres: '' }, '.', /has no program "initdb"/],
    ['version 13', whole('13'), 'bin', /PostgreSQL 13, which is too old\. Install 14 or later/],
    ['the programs of 9.6', programs('9.6.24'), 'bin', /PostgreSQL 9, which is too old/],
    ['programs alone', programs('16.4'), 'bin', /cannot find their "share" and "lib" folders/],
    ['another program', { postgres: script('hello'), initdb: '' }, '.', /does not give PostgreSQL's version \(hello\)/],
  ])('is refused if it is %s', (_, files, path, message) => {
    const folder = join(folderWith(files), path)
    expect(() => new UserInstallation(folder)).toThrow(message)
    expect(() => new UserInstallation(folder)).toThrow(`${folder}, from the option "binaries" or MAYFLY_BINARIES`)
  })

  test('is refused if its server is not executable', () => {
    const root = folderWith(whole('16'))
    fs.chmodSync(join(root, 'bin/postgres'), 0o644)
    expect(() => new UserInstallation(join(root, 'bin'))).toThrow(/not executable\. Run chmod \+x/)
  })

  test('may be of a version that Mayfly does not list', () => {
    expect(new UserInstallation(join(folderWith(whole('23')), 'bin')).version).toBe(23)
  })

  test('may hold only links to the programs', () => {
    const [root, links] = [folderWith(whole('17')), folderWith({})]
    for (const name of ['postgres', 'initdb']) fs.symlinkSync(join(root, 'bin', name), join(links, name))
    expect(new UserInstallation(links).version).toBe(17)
  })

  test('has its other folders where its pg_config says', () => {
    const root = folderWith({
      ...whole('16'),
      'other/postgres.bki': '# PostgreSQL 18\n',
      'other/extension/a.control': '',
    })
    write(root, { 'bin/pg_config': script(`${root}/bin\n${root}/other\n${root}/lib`) })
    expect(new UserInstallation(join(root, 'bin')).version).toBe(18)
  })

  test('has an identity that changes with its server, its modules and its extensions', () => {
    const root = folderWith(whole('16'))
    const identity = () => new UserInstallation(join(root, 'bin')).identity
    const seen = [identity()]
    expect(identity()).toBe(seen[0])
    for (const name of [
      'bin/postgres',
      'lib/plpgsql.so',
      'share/extension/plpgsql.control',
      'share/extension/a--1.sql',
    ]) {
      write(root, { [name]: 'changed' })
      expect(seen).not.toContain(identity())
      seen.push(identity())
    }
  })
})
