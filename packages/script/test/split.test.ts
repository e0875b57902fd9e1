import fc from 'fast-check'
import { loadModule, parseSync } from 'libpg-query'
import { beforeAll, describe, expect, test } from 'vitest'
import { failure } from '../../migrations/test/support/helpers.ts'
import { type Script, textScript } from '../src/script.ts'
import { readScript } from '../src/script-reader.ts'
import { type Statement, sqlOf } from '../src/statement.ts'

const PROPERTY = { seed: 20_240_229, numRuns: 600 }

function statementsOf(script: Script): (Statement & { data?: string })[] {
  const statements = []
  for (const step of readScript(script)) {
    if (step.kind === 'statement') statements.push({ ...step, data: step.copy && [...step.copy.blocks].join('') })
  }
  return statements
}

const split = (text: string): string[] => statementsOf(textScript(text, 'sql')).map(sqlOf)

function inChunks(text: string, size: number): Script {
  return { ...textScript(text, 'sql'), chunks: () => text.match(new RegExp(`.{1,${size}}`, 'gsu')) ?? [] }
}

describe("against PostgreSQL's parser", () => {
  beforeAll(() => loadModule())

  const pieces = [
    ';',
    "'",
    '"',
    '\\',
    '$',
    '$$',
    '$a$',
    '--',
    '/*',
    '*/',
    '(',
    ')',
    '\n',
    ' end ',
    ':x',
    'é',
    '🐟',
    'e',
  ]
  const noise = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join(''))
  const doubled = (text: string, quote: string): string => quote + text.replaceAll(quote, quote + quote) + quote
  const gap = fc.oneof(
    fc.constantFrom(' ', '\n', '\t', '\r\n', '/**/'),
    noise.map((text) => ` --${text.replaceAll('\n', '')}\n`),
    noise.map((text) => text.replace(/\/\*|\*\//g, ' ')).map((text) => `/* ${text} /* ${text} */ ; */`),
  )
  const value = fc.oneof(
    noise.map((text) => doubled(text, "'")),
    noise.map((text) => doubled(`n${text}`, '"')),
    noise.map((text) => `E'${text.replace(/['\\]/g, '\\$&')}'`),
    noise.map((text) => `e'''' \n'${text.replace(/['\\]/g, '\\$&')}'`),
    noise.map((text) => `date${doubled(text, "'")}`),
    noise.map((text) => `$é1$${text}$é1$`),
    fc.constantFrom(
      'a$$b$',
      '$1',
      '1-/*;*/-2',
      "x'1f'",
      "u&'d\\0061'",
      'a[1:n]',
      't.end',
      'case when a then 1 end::int',
    ),
  )
  const select = fc
    .tuple(gap, value, gap, fc.constantFrom('', 'as begin', 'as end', 'as case', 'as atomic'))
    .map((parts) => `select${parts.join('')}`)
  const body = fc.array(select, { maxLength: 3 }).map((selects) => selects.map((each) => `${each};`).join(''))
  const statement = fc.oneof(
    select,
    fc.constantFrom('begin', 'END', 'create function begin(begin int) returns int return case when true then 1 end'),
    fc.tuple(gap, body).map(([space, inner]) => `CREATE OR REPLACE PROCEDURE p() BEGIN${space}ATOMIC ${inner} END`),
    body.map((inner) => `create rule r as on insert to t do also (${inner} notify n)`),
  )
  const script = fc
    .tuple(fc.array(fc.tuple(gap, statement, fc.constantFrom(';', ';;', ' ;')), { maxLength: 5 }), statement)
    .map(([terminated, last]) => terminated.flat().join('') + last)

  const trees = (sql: string): string[] =>
    (parseSync(sql).stmts ?? []).map(({ stmt }: { stmt: unknown }) =>
      JSON.stringify(stmt, (key, child) => (/location$|_(start|end|len)$/.test(key) ? undefined : child)),
    )

  test('each piece is exactly one of the statements that it finds', () => {
    const agrees = (text: string) => void expect(split(text).map(trees)).toEqual(trees(text).map((tree) => [tree]))
    fc.assert(fc.property(script, agrees), PROPERTY)
  })

  test('positions point at the source, wherever the chunks of a file end', () => {
    const holds = (text: string, size: number): void => {
      const statements = statementsOf(inChunks(text, size))
      expect(statements.map(sqlOf)).toEqual(split(text))
      for (const { source, position } of statements) {
        const lines = text.slice(0, position.offset).split('\n')
        expect(text.startsWith(source, position.offset)).toBe(true)
        expect(position).toMatchObject({ line: lines.length, column: [...(lines.at(-1) ?? '')].length + 1 })
      }
    }
    fc.assert(fc.property(script, fc.integer({ min: 1, max: 40 }), holds), PROPERTY)
  })
})

test.each([1, 2, 3, 7, 100])('COPY data is cut out whole from chunks of %i', (size) => {
  const text =
    "copy t from STDIN; -- rows\n1\t';\n\\\\.\n\\.\ncopy u from stdin;\n\\.\r\nselect 1;copy v from stdin;\nlast"
  expect(statementsOf(inChunks(text, size)).map(({ data }) => data)).toEqual(["1\t';\n\\\\.\n", '', undefined, 'last'])
})

test.each([
  ['-- only a comment\n/* and another */ ;', []],
  ["select 'open; select 2", ["select 'open; select 2"]],
  ["select e'a' -- more\n'\\';'", ["select e'a' -- more\n'\\';'"]],
  ['select 1; /* open', ['select 1;', '/* open']],
  ['select 1\\; select 2; select 3', ['select 1; select 2;', 'select 3']],
  ["set standard_conforming_strings = off; select '\\';'", ['set standard_conforming_strings = off;', "select '\\';'"]],
  ["\\set n 2\nselect :n, ':n', 1::n, :m, :{?n}, :{?m}, \\:n", ["select 2, ':n', 1::n, :m, TRUE, FALSE, :n"]],
  ["\\set a 'x\\ty' \\\\ select :'a';\\unset a\nselect :a", ["select 'x\ty';", 'select :a']],
  ['select\n\\set n 2\n:n', ['select\n\n2']],
  ['copy (select 1 from stdin) to stdout;\nselect 2', ['copy (select 1 from stdin) to stdout;', 'select 2']],
])('splits %j', (text, expected) => {
  expect(split(text)).toEqual(expected)
})

test.each([
  ['select 1;\n\\! echo hello', 'MAYFLY_UNSUPPORTED_COMMAND', /\\! is not supported.*sql:2:1/],
  ['select 1 \\gexec\nselect 2;', 'MAYFLY_UNSUPPORTED_COMMAND', /\\gexec.*sql:1:10/],
  ['\\set now `date`', 'MAYFLY_UNSUPPORTED_COMMAND', /shell command/],
  ["\\echo 'open", 'MAYFLY_SCRIPT_SYNTAX', /Close the ' quote/],
  ['copy t from stdin; select 1;', 'MAYFLY_SCRIPT_SYNTAX', /next line/],
  ['\\i nowhere.sql', 'MAYFLY_PATH_NOT_FOUND', /nowhere\.sql.*sql:1:1/],
  ['select 1;\nselect \0', 'MAYFLY_FILE_ENCODING', /zero byte.*sql:2:8/],
  [`\\set a x\n${'\\set a :a:a\n'.repeat(40)}`, 'MAYFLY_INPUT_TOO_LARGE', /1 MiB/],
])('refuses bad script %#', (text, code, message) => {
  expect(() => split(text)).toThrow(failure(code, message) as Error)
})
