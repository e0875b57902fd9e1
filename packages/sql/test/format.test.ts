import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { failure, fixture } from '../../migrations/test/support/helpers.ts'
import { format, parse } from '../src/index.ts'
import { lintAndFix } from '../src/lint/fix.ts'

const SHOP = readFileSync(fixture('sql/shop.sql'), 'utf8')

test('the sample, and the same with other line ends', async () => {
  const formatted = await format(SHOP)
  await expect(formatted).toMatchFileSnapshot(fixture('sql/golden/shop.sql'))
  for (const end of ['\n', '\r\n', '\r']) {
    const expected = formatted.replaceAll('\n', end)
    expect(await format(SHOP.replaceAll('\n', end))).toBe(expected)
    expect(await format(expected)).toBe(expected)
  }
})

test.each([
  ['SELECT Name FROM T', { keywordCase: 'lower', indent: 4 }, 'select\n    Name\nfrom\n    T\n'],
  ['Select a', { keywordCase: 'preserve', indent: 'tab' }, 'Select\n\ta\n'],
  ['\n\n  commit;begin ; -- a  \n\n\n  -- b\n', {}, 'COMMIT;\nBEGIN; -- a\n\n  -- b\n'],
  ['select - -1, 1- -1', {}, 'SELECT\n  - -1,\n  1 - -1\n'],
  ['commit;--> statement-breakpoint\ncommit', {}, 'COMMIT;--> statement-breakpoint\nCOMMIT\n'],
  [' \n', {}, ''],
])('%j', async (sql, options, expected) => expect(await format(sql, options)).toBe(expected))

test.each([
  "select   'unclosed",
  'create function f() returns int begin atomic\n select   1; end;\n',
  'COPY t FROM STDIN;\n1\t \n\n\n\n2 ',
  '\\set  a  1\r\n\\echo :a\r\n',
])('leaves %j as it is', async (sql) => expect(await format(sql)).toBe(sql))

test('a statement too deep to lay out still gets its keyword case', async () => {
  const rest = `${'( '.repeat(200)}1${')'.repeat(200)}`
  expect(await format(`select ${rest}`)).toBe(`SELECT ${rest}\n`)
})

test('wrong options are refused', async () => {
  await expect(format('', { indent: 0 })).rejects.toEqual(failure('MAYFLY_INVALID_OPTION', /from 1 to 8/))
  await expect(format('', { tabWidth: 2 })).rejects.toEqual(failure('MAYFLY_INVALID_OPTION', /indent, keywordCase/))
})

test('whatever is between the tokens, format and fixes settle at once and keep tokens and comments', async () => {
  const { statements } = await parse(SHOP.replace('select from where;', ''))
  const samples = await Promise.all(statements.filter(({ kind }) => kind !== 'copy').map(({ text }) => parse(text)))
  const filler = fc.constantFrom(
    ' ',
    ' ',
    ' ',
    '\n',
    ' \t\n\n\n\n \t',
    ' -- a\n',
    '\n-- b\n',
    '/* c */',
    '\n/* d\n */ ',
  )
  const textsOf = async (sql, wanted) =>
    (await parse(sql)).tokens.filter(wanted).map(({ kind, text }) => (kind === 'keyword' ? text.toLowerCase() : text))
  const rules = { indentation: 'error', 'keyword-case': 'error', 'comma-style': 'error', 'line-length': ['error', 40] }

  const property = fc.asyncProperty(
    fc.constantFrom(...samples),
    fc.infiniteStream(filler),
    async ({ tokens }, gaps) => {
      const sql = tokens
        .map(({ kind, text }, at) => (kind === 'space' && tokens[at - 1].kind !== 'comment' ? gaps.next().value : text))
        .join('')
      const formatted = await format(sql)
      expect(await format(formatted)).toBe(formatted)
      expect(formatted).toMatch(/^[A-Z]+\b/)
      const fixed = await lintAndFix(sql, { rules })
      expect(fixed.diagnostics.filter(({ fix }) => fix?.safe)).toEqual([])
      for (const wanted of [({ kind }) => kind === 'comment', ({ kind }) => kind !== 'comment' && kind !== 'space']) {
        for (const text of [formatted, fixed.text])
          expect(await textsOf(text, wanted)).toEqual(await textsOf(sql, wanted))
      }
    },
  )
  await fc.assert(property, { seed: 8, numRuns: 60 })
})
