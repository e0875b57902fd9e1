import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { failure, fixture } from '../../migrations/test/support/helpers.ts'
import { extract, format, lint, parse, rewrite, walk } from '../src/index.ts'

const SHOP = readFileSync(fixture('sql/shop.sql'), 'utf8').replace('select from where;', '')

describe('parse', () => {
  test.each([
    ['LF', SHOP],
    ['CRLF', SHOP.replaceAll('\n', '\r\n')],
    ['CR', SHOP.replaceAll('\n', '\r')],
    ['marks', `\ufeff${SHOP}\x1a`],
    ['odd characters', "select '\f\x01\ud800', \"😀\" /* a /* b */ */\n\\echo x\n, 2 \\gset\n;; select :'v'"],
    ['nothing', ''],
  ])('the tokens join to the input: %s', async (_, sql) => {
    const { tokens } = await parse(sql)
    expect(tokens.map(({ text }) => text).join('')).toBe(sql)
    expect(tokens.filter(({ text, start, end }) => sql.slice(start, end) !== text)).toEqual([])
  })

  test('spans and locations are string indexes, and columns are characters', async () => {
    const sql = 'select \'😀\'; /* é */ delete from "ü" where name = $1;'
    const { statements, tokens } = await parse(sql)
    const text = sql.slice(sql.indexOf('delete'))
    expect(statements[1]).toMatchObject({ kind: 'delete', type: 'DeleteStmt', text, line: 1, column: 21 })
    expect(statements[1].span).toEqual({ start: 21, end: sql.length })
    expect(statements[1].node.whereClause.A_Expr.location).toBe(sql.indexOf('='))
    expect(tokens.flatMap(({ kind }) => (kind === 'space' ? [] : kind)).join(' ')).toBe(
      'keyword string punctuation comment keyword keyword name keyword name operator parameter punctuation',
    )
  })

  test('a syntax error has its place', async () => {
    await expect(parse("select 1;\nselect '😀' from from")).rejects.toMatchObject({
      code: 'MAYFLY_SQL_SYNTAX',
      location: { line: 2, column: 17 },
    })
  })
})

test('walk visits untyped fields too, and can skip', async () => {
  const seen = []
  await walk(await parse('update a set x = (select 1 from b) from c'), {
    RangeVar: ({ relname }, { parent }) => seen.push(`${relname} in ${parent.type}`),
    SubLink: () => false,
  })
  expect(seen).toEqual(['a in UpdateStmt', 'c in UpdateStmt'])
})

describe('extract', () => {
  test('lists kinds, tables, columns and functions', async () => {
    const sql = `select u.name as n, app.sum(o.total), trim(note), at at time zone 'utc' from App.Orders o join users u using (id) order by n;
      create or replace temp view v as table "Odd One"; insert into log (line) values (:line)`
    expect(await extract(sql)).toEqual({
      kinds: ['select', 'create view', 'insert'],
      tables: ['app.orders', 'users', 'v', 'Odd One', 'log'],
      columns: ['name', 'total', 'note', 'at', 'id', '*', 'line'],
      functions: ['app.sum', 'trim'],
    })
  })

  test.each([
    ['with users as (select * from users) select * from users', ['users']],
    ['with a as (table b), b as (table a) table b', ['b']],
    ['with recursive a as (table b), b as (table a) table b', []],
    ['select * from (with c as (select 1) table c) x, c', ['c']],
    ['with t as (select 1) delete from t', ['t']],
    ['with t as (select 1) select * from t union select * from public.t', ['public.t']],
    ['select * from jobs j for update of j', ['jobs']],
    ['drop table a, s.b; drop index i; drop trigger x on c', ['a', 's.b', 'c']],
    ['create sequence s; alter index i rename to j; create type t as (a int)', []],
    ['create table a (b int references c)', ['a', 'c']],
  ])('%s', async (sql, tables) => expect((await extract(sql)).tables).toEqual(tables))
})

describe('rewrite', () => {
  test.each([
    [
      "SELECT  users.id, 'users' -- users\r\nFROM Users, x users2",
      { tables: { users: 'app.people' } },
      "SELECT  people.id, 'users' -- users\r\nFROM app.people, x users2",
    ],
    ['with t as (table t) table t; drop table t', { tables: { t: 'u' } }, 'with t as (table u) table t; drop table u'],
    ['select t.a from t x, y t', { tables: { t: 'u' } }, 'select t.a from u x, y t'],
    ["select '😀', t.a as a from t", { columns: { a: 'order' } }, `select '😀', t."order" as a from t`],
    ['create index a on t (a) where a > 0', { columns: { a: 'b' } }, 'create index a on t (b) where b > 0'],
    ['select f(1) from constructor', { functions: () => 'g', tables: {} }, 'select g(1) from constructor'],
    ['table t', { tables: { t: ['a.b"; drop table x'] } }, 'table "a.b""; drop table x"'],
    [
      'select 1;  drop table t; -- x',
      { statements: ({ kind }) => (kind === 'select' ? undefined : '') },
      'select 1;   -- x',
    ],
  ])('%s', async (sql, options, expected) => expect(await rewrite(sql, options)).toBe(expected))
})

describe.each([parse, extract, format, lint])('$name', (tool) => {
  test.each([
    ['long input', ' '.repeat(17 << 20), /16 MiB/],
    ['a long statement', `select '${'x'.repeat(3 << 20)}'`, /2 MiB/],
    ['a long chain', `select 1${'+1'.repeat(1500)}`, /1000 levels/],
    ["a chain past the parser's stack", `select 1${'+1'.repeat(30_000)}`, /1000 levels/],
    ['deep parentheses', `select ${'('.repeat(30_000)}1${')'.repeat(30_000)}`, /1000 levels/],
  ])('refuses %s, and works afterwards', async (_, sql, message) => {
    await expect(tool(sql)).rejects.toEqual(failure('MAYFLY_INPUT_TOO_LARGE', message))
    expect(await tool(`select 1${'+1'.repeat(990)}`)).toBeDefined()
  })

  test('refuses what is not text', () =>
    expect(tool(undefined)).rejects.toEqual(failure('MAYFLY_INVALID_ARGUMENT', /must be a string/)))
})
