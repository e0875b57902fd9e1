import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { fixture, folderOf } from '../../migrations/test/support/helpers.ts'
import { mayfly, wrongCall } from './support/terminal.ts'

const HOME = fixture('sql')
process.chdir(HOME)

function enter(files: Record<string, string | Buffer>, below = '.') {
  const folder = folderOf(files)
  process.chdir(join(folder, below))
  onTestFinished(() => process.chdir(HOME))
}

const codesIn = ({ stdout }) => JSON.parse(stdout).diagnostics.map(({ file, code }) => `${file} ${code}`)

test.each([
  ['lint.txt', 'lint mistakes.sql'],
  ['lint.json', 'lint mistakes.sql --format json'],
  ['format-check.github.txt', 'format --check shop.sql --format github'],
])('%s: mayfly %s', async (golden, args) => {
  const { status, stdout, stderr } = await mayfly(args.split(' '))
  await expect(stdout).toMatchFileSnapshot(join(HOME, 'golden', golden))
  expect({ status, stderr }).toEqual({ status: 1, stderr: '' })
})

test('standard input', async () => {
  expect(await mayfly(['lint'], 'delete from t')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^stdin:1:1: warning missing-where.*\n {2}1 \| delete from t\n/),
  })
  expect((await mayfly(['lint', '-', '--strict'], 'delete from t')).status).toBe(1)
  expect(await mayfly(['lint', '--fix'], 'commit; \r\n')).toMatchObject({ status: 0, stdout: 'commit;\r\n' })
  expect(await mayfly(['format'], 'commit')).toEqual({ status: 0, stdout: 'COMMIT\n', stderr: '' })
  expect(await mayfly(['format'], 'commit;\n\n\nselec')).toMatchObject({
    status: 1,
    stdout: 'COMMIT;\n\nselec',
    stderr: expect.stringMatching(/^stdin:3:1: error 42601/),
  })
})

const utf16 = (text) => Buffer.from(text, 'utf16le')
const declared = (name) => (text) => Buffer.from(`SET client_encoding = '${name}';\r\n${text}`, 'latin1')
test.each([
  ['UTF-8', (text) => Buffer.from(text), '😀'],
  ['UTF-8 with a mark', (text) => Buffer.from(`\ufeff${text}`), 'é'],
  ['UTF-16LE with a mark', (text) => utf16(`\ufeff${text}`), '😀'],
  ['UTF-16BE', (text) => utf16(text).swap16(), 'é'],
  ['LATIN1', declared('LATIN1'), '\xe9'],
  ['SJIS', declared('SJIS'), '\x95\x5c'],
])('writing keeps %s and CRLF', async (_, encode, value) => {
  const written = encode(`notify  a, '${value}'; \r\n`)
  enter({ 'a.sql': written, 'b.sql': written })
  expect((await mayfly(['format', '--write', 'a.sql'])).stdout).toMatch(/changed 1: no problems/)
  expect(readFileSync('a.sql')).toEqual(encode(`NOTIFY a, '${value}';\r\n`))
  expect((await mayfly(['format', '--check', 'a.sql'])).status).toBe(0)
  await mayfly(['lint', '--fix', 'b.sql'])
  expect(readFileSync('b.sql')).toEqual(encode(`notify  a, '${value}';\r\n`))
})

test('a folder: links and modes stay, and a bad file stops no other', async () => {
  const legacy = Buffer.from("select '\xe9'", 'latin1')
  enter({
    'db/1.sql': legacy,
    'db/2.sql': `select 1${'+1'.repeat(2000)}`,
    'db/notes.txt': 'selec',
    'real.sql': 'commit',
  })
  symlinkSync('../real.sql', 'db/3.sql')
  chmodSync('real.sql', 0o660)
  const outcome = await mayfly(['format', '--write', '--format=json', 'db'])
  expect(codesIn(outcome)).toEqual(['db/1.sql MAYFLY_FILE_ENCODING', 'db/2.sql MAYFLY_INPUT_TOO_LARGE'])
  expect(readFileSync('db/1.sql')).toEqual(legacy)
  expect(readFileSync('real.sql', 'utf8')).toBe('COMMIT\n')
  expect([lstatSync('db/3.sql').isSymbolicLink(), statSync('real.sql').mode & 0o777]).toEqual([true, 0o660])
  expect(readdirSync('.')).toEqual(['db', 'real.sql'])
})

test.each([
  ['lint', /Give a path, or set "migrations"/],
  ['lint nowhere', /nowhere does not exist/],
  ['lint shop.sql --rule nope=off', /cannot have "nope"/],
  ['format .', /Add --write or --check/],
  ['format --write -', /Leave out --write/],
  ['format --check --write .', /cannot be used with/],
  ['lint shop.sql --config none.json', /none.json does not exist/],
])('mayfly %s is a wrong call', async (args, message) =>
  expect(await mayfly(args.split(' '))).toEqual(wrongCall(message)),
)

describe('the configuration file', () => {
  const project = {
    'mayfly.config.json': JSON.stringify({
      migrations: 'db',
      seed: ['seed.sql'],
      rules: { 'keyword-case': 'error', 'destructive-change': 'error' },
      format: { keywordCase: 'lower', indent: 4 },
    }),
    'db/1.sql': 'CREATE table t (a int, b int);\n',
    'db/2.sql': 'alter table t drop b;\n',
    'seed.sql': 'insert into t values (7)',
    'src/other.sql': 'create table t (other int)',
  }

  test('serves every command, from a folder below it too, and flags win', async () => {
    enter(project, 'src')
    expect(codesIn(await mayfly(['lint', '--format=json']))).toEqual([expect.stringMatching(/1.sql keyword-case$/)])
    expect((await mayfly(['lint', '--rule', 'keyword-case=off'])).status).toBe(0)
    expect((await mayfly(['format'], 'SELECT 1')).stdout).toBe('select\n    1\n')
    expect((await mayfly(['format', '--indent', '1'], 'SELECT 1')).stdout).toBe('select\n 1\n')
    expect((await mayfly(['format', '--no-config'], 'select 1')).stdout).toBe('SELECT\n  1\n')
    expect(await mayfly(['check'])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/error destructive-change/),
    })
    expect((await mayfly(['--format=csv'], 'table t')).stdout).toBe('a\n7\n')
    expect((await mayfly(['--format=csv', '--migrations', 'other.sql'], 'table t')).stdout).toBe('other\n7\n')
  })

  test.each([
    ['lint', '{ "migration": "db" }', /cannot have "migration". The choices are .*migrations/],
    ['format', '{ "format": { "indent": "2" } }', /"indent" must be/],
    ['check', '{ "rules": { "table-rewrite": true } }', /level of rule "table-rewrite"/],
    ['serve', '{ "migrations": [1] }', /a path or a list of paths/],
    ['run true', '{ "migrations": "db", }', /not JSON/],
    ['shell', '[]', /must be an object/],
  ])('%s refuses %s', async (args, json, message) => {
    enter({ 'mayfly.config.json': json })
    expect(await mayfly(args.split(' '))).toEqual(wrongCall(new RegExp(`mayfly.config.json: .*${message.source}`)))
  })
})
