import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { PassThrough } from 'node:stream'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { fixture } from '../../migrations/test/support/helpers.ts'
import { main } from '../src/main.ts'
import { startEditor } from './support/editor.ts'

const root = mkdtempSync(join(tmpdir(), 'mayfly-lsp-'))
const range = (line, from, to) => ({ start: { line, character: from }, end: { line, character: to } })
let editor: Awaited<ReturnType<typeof startEditor>>
let ended: Promise<number>

beforeAll(async () => {
  cpSync(fixture('sql/project'), root, { recursive: true })
  const [stdin, stdout] = [new PassThrough(), new PassThrough()]
  ended = main(['lsp', '--stdio'], { stdin, stdout, stderr: process.stderr })
  editor = await startEditor(root, stdout, stdin)
})

afterAll(async () => {
  await editor.quit()
  expect(await ended).toBe(0)
  rmSync(root, { recursive: true })
})

test('syntax, lint and schema diagnostics follow typing, with emoji and CRLF', async () => {
  const file = await editor.open(
    'a.sql',
    "select '😀' = null;\r\nselect '😀', emial from users;\r\n/* 😀 */ selec;\r\ntable nope",
  )
  const found = await editor.diagnostics('a.sql', ['null-comparison', '42601', '42703', '42P01'])
  expect(found.map((each) => each.range)).toEqual([
    range(0, 12, 13),
    range(2, 9, 14),
    range(1, 13, 18),
    range(3, 6, 10),
  ])
  expect(found[2].message).toMatch(/"users.email"/)
  await file.type(range(1, 13, 18), 'email')
  await editor.diagnostics('a.sql', ['null-comparison', '42601', '42P01'])
})

test('nothing runs, and what the file defines is not unknown', async () => {
  const text =
    'drop table users;\ncreate temp table mine (a int);\nselect a from mine;\nselect pg_sleep(1000), :id, $2;\ntable nope;'
  await editor.open('b.sql', text)
  await editor.diagnostics('b.sql', ['dangerous-function', '42P01'])
  await editor.open('c.sql', 'select nope from users')
  expect(await editor.diagnostics('c.sql', ['42703'])).toHaveLength(1)
})

test.each([
  ['select u.| from users u', ['id', 'email', 'Full Name'], ['total', 'select']],
  ['select 1;\r\nselect tot| from app.orders', ['total', 'select', 'greet', 'lower'], ['email']],
  ['select * from |', ['users', 'orders'], ['email']],
  ['select * from app.|', ['orders'], ['users']],
  ["select 'us|'", [], ['users']],
  ['-- us|', [], ['users']],
])('completion in %j', async (text, offered, withheld) => {
  const labels = ((await (await editor.open('d.sql', text)).ask('completion')) ?? []).map(({ label }) => label)
  expect(labels).toEqual(expect.arrayContaining(offered))
  expect(withheld.filter((label) => labels.includes(label))).toEqual([])
})

test('completion quotes a name that needs it', async () => {
  const file = await editor.open('d.sql', "select '😀', Fu| from users")
  const { textEdit } = (await file.ask('completion')).find(({ label }) => label === 'Full Name')
  expect(file.applied([textEdit])).toBe(`select '😀', "Full Name" from users`)
})

test.each([
  ['select u.em|ail from users u', /users.email text not null\n```\n\nWhere receipts go/],
  ['select 1 from app.or|ders', /table app.orders\n {2}total numeric\(8,2\)/],
  ['select gr|eet(1)', /greet\(name text, times integer DEFAULT 1\) returns text/],
])('hover in %j', async (text, expected) => {
  expect((await (await editor.open('e.sql', text)).ask('hover')).contents.value).toMatch(expected)
})

test('signature help', async () => {
  const file = await editor.open('f.sql', "select greet(concat('a', ','), (1 + |")
  const { signatures, activeParameter } = await file.ask('signatureHelp')
  const [{ label, parameters }] = signatures
  expect(label.slice(...parameters[activeParameter].label)).toBe('times integer DEFAULT 1')
})

test('formatting, the outline and fixes', async () => {
  const file = await editor.open('g.sql', "CREATE TABLE s.t (a int); \r\nDELETE FROM t WHERE '😀'=NULL")
  const edits = await file.ask('formatting', { options: { tabSize: 8, insertSpaces: true } })
  expect(file.applied(edits)).toBe("create table s.t (a int);\r\ndelete from t\r\nwhere\r\n  '😀' = null\r\n")
  expect(await file.ask('documentSymbol')).toMatchObject([
    { name: 's.t', range: range(0, 0, 25), children: [{ name: 'a', range: range(0, 18, 19) }] },
    { name: 'delete t' },
  ])
  const fixed = async (only) => {
    const actions = await file.ask('codeAction', { range: range(1, 0, 0), context: { diagnostics: [], only } })
    return actions.map(({ edit }) => file.applied(edit.changes[file.uri]))
  }
  expect(await fixed()).toEqual([expect.stringMatching(/; \r\n.*'😀' IS NULL$/)])
  expect(await fixed(['source.fixAll'])).toEqual([expect.stringMatching(/;\r\n.*=NULL$/)])
})

test('input past a limit gets one diagnostic', async () => {
  const file = await editor.open('h.sql', `select 1${'+1'.repeat(2000)}`)
  await editor.diagnostics('h.sql', ['MAYFLY_INPUT_TOO_LARGE'])
  expect(await file.ask('documentSymbol')).toBeNull()
})

test('the schema follows the migrations, and a failing one is reported where it fails', async () => {
  await editor.open('i.sql', 'select age from users')
  await editor.diagnostics('i.sql', ['42703'])
  writeFileSync(join(root, 'db/2.sql'), '\n/* 🐟 */ alter table users add age nope')
  expect(await editor.diagnostics('db/2.sql', ['42704'])).toMatchObject([{ range: range(1, 35, 36) }])
  expect(editor.messages).toEqual([expect.stringMatching(/type "nope" does not exist/)])

  await editor.open('j.sql', 'select age from users;\nselect height from users')
  writeFileSync(join(root, 'db/2.sql'), 'alter table users add age int')
  await editor.diagnostics('db/2.sql', [])
  expect(await editor.diagnostics('j.sql', ['42703'])).toMatchObject([{ range: range(1, 7, 13) }])
})
