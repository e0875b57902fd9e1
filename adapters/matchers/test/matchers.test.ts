import { createTestDb } from '@mayfly/core'
import { afterAll, describe, expect, test } from 'vitest'
import { matchers } from '../src/index.ts'

expect.extend(matchers)

const schema = `
  create table author (id int primary key, email text unique, name text, born date, city text, "Rank" int);
  create index author_city_born on author (city, born);
  create index author_lower_name on author (lower(name));
  create index "By rank" on author ("Rank");
  create table book (id int primary key, author_id int, title text, draft boolean, tags text[]);
  create index book_author on book (author_id);
  create index book_drafts on book (title) where draft;
  create index book_tags on book using gin (tags);
  create table visit (day date, page int) partition by range (day);
  create table visit_2024 partition of visit for values from ('2024-01-01') to ('2025-01-01');
  create index visit_page on visit (page)`
const db = await createTestDb({ schema })
afterAll(() => db.close())

const ran = (...texts) => texts.map((sql) => ({ sql, params: [], connection: 1, rowCount: null, durationMs: 0 }))

test('toHaveRunQuery finds SQL and values, and shows what ran', async () => {
  const values = [7, new Date(0), null, true, Buffer.of(1), { a: 1 }, ['x']]
  await db.query('SELECT  $1::int,\n $2::timestamptz, $3::int, $4::bool, $5::bytea, $6::json, $7::text[]', values)
  expect(db).toHaveRunQuery('select $1::int, $2', values)
  expect(db.history).toHaveRunQuery(/bytea/g, [expect.any(String), ...values.slice(1)])
  expect(db).not.toHaveRunQuery('select', [7])
  expect(() => expect(db).toHaveRunQuery('delete')).toThrow(/matches 'delete'. 1 statement ran:\n.*SELECT \$1::int/)
  expect(() => expect(db).toHaveRunQuery('select', values.with(0, 8))).toThrow(/only with other values:\n.*'7'/)
  expect(() => expect(db).not.toHaveRunQuery('select')).toThrow(/Expected no statement.*\n.*SELECT/)
})

test('toHaveRunQueries counts all statements, or those that match', () => {
  const statements = ran('begin', 'select 1', 'select 2', 'commit')
  expect(statements).toHaveRunQueries(4)
  expect(statements).toHaveRunQueries({ min: 1, max: 2 }, 'select')
  expect(statements).not.toHaveRunQueries({ min: 5 })
  expect([]).toHaveRunQueries(0)
  expect(() => expect(statements).toHaveRunQueries({ max: 3 })).toThrow(/at most 3 statements. 4 st.*select 2/s)
  expect(() => expect(statements).not.toHaveRunQueries(4)).toThrow('anything but 4 statements')
})

describe('toHaveNoRepeatedQueries', () => {
  test.each([
    ['select * from t where id = $1', 'select * from t where id = $1'],
    ['select * from t where id=1', 'SELECT * FROM t /* again */ WHERE id = -2.5e3;'],
    ["select f('it''s; ok', true)", "select f(E'\\'', $x$ ' $x$)"],
    ['select * from t where id in (1)', 'select * from t where id in ($1, $2, $3)'],
    ['insert into t values (1, null)', "begin; insert into t values (2, 'b'), (3, 'c'); commit"],
  ])('%s is repeated by %s', (...texts) => {
    expect(() => expect(ran(...texts)).toHaveNoRepeatedQueries()).toThrow(`2 times:\n  [1] ${texts[0]}`)
  })

  test.each([
    ['table t1', 'table t2'],
    ['table "a 1"', 'table "a 2"'],
    ['select * from t where a = 1', 'select * from t where a > 1'],
    ['BEGIN; savepoint a; set local x.y = 1; commit', 'begin; savepoint a; set local x.y = 2; commit'],
    ['', '-- ping'],
  ])('%s is not repeated by %s', (...texts) => expect(ran(...texts)).toHaveNoRepeatedQueries())

  test('takes a limit and exceptions', () => {
    const statements = ran('select 1', 'select 2', 'select 3')
    expect(statements).toHaveNoRepeatedQueries({ max: 3 })
    expect(statements).not.toHaveNoRepeatedQueries({ max: 2 })
    expect(statements).toHaveNoRepeatedQueries({ ignore: ['select 1', /2/] })
  })
})

describe.each(['empty', 'analyzed'])('toUseIndex on %s tables', async (state) => {
  const seed = `insert into author select n, n, n, '2000-01-01'::date + n, n, n from generate_series(1, 3) n;
    insert into book select n, n, n, n = 1, '{}' from generate_series(1, 3) n; analyze`
  const db = await createTestDb({ schema: state === 'empty' ? schema : `${schema}; ${seed}` })
  afterAll(() => db.close())

  test.each([
    ['select * from author where email = $1 order by id limit 1', 'author_email_key'],
    ['select * from author where lower(name) = $1', 'public.author_lower_name'],
    ['select * from author where city = $1 and born > $2', 'author_city_born'],
    ['select * from author a where 3 < a."Rank"', 'By rank'],
    ['select * from author order by email desc limit 5', 'author_email_key'],
    ['select max(id) from author', 'author_pkey'],
    ['select * from author a join book b on b.author_id = a.id where a.email = $1', 'book_author'],
    ['select * from book where draft', 'book_drafts'],
    ["select * from book where tags @> '{a}'", 'book_tags'],
    ['select * from visit where page = 1', 'visit_page'],
    ['delete from book where id = 1;', 'book_pkey'],
  ])('%s uses %s', async (sql, index) => {
    await expect(db).toUseIndex(sql)
    await expect(db).toUseIndex(sql, index)
  })

  test.each([
    'select * from author where name = $1',
    'select * from author where name = $1 order by id limit 1',
    'select * from author where born = $1',
    "select email from author where email like '%x'",
    'select count(*) from author',
    'select * from author order by name',
  ])('%s uses none', (sql) => expect(db).not.toUseIndex(sql))
})

test('toUseIndex takes values and history entries, runs nothing, and shows the plan', async () => {
  await db.query('insert into book (id) values (1)')
  await db.query('select * from book where id = $1', [1])
  const { history } = db
  await expect(db).toUseIndex(history.at(-1), 'book_pkey')
  await expect(db).toUseIndex('delete from book where id = $1', [1])
  await expect(db).not.toUseIndex('delete from book where id = $1', 'book_author', [1])
  await expect(expect(db).toUseIndex('table book; commit; delete from book', [])).rejects.toThrow('multiple commands')
  await expect(expect(db).toUseIndex('select from book where title = $1')).rejects.toThrow(/title = \$1.*Seq Scan/s)
  await expect(expect(db).not.toUseIndex(history.at(-1))).rejects.toThrow('but it uses book_pkey')
  expect(db.history).toEqual(history)
  expect((await db.query('table book')).rowCount).toBe(1)
})

test.each([
  ['toHaveRunQuery', 'a string', ['select'], 'the value in expect()'],
  ['toHaveRunQuery', Promise.resolve([]), ['select'], 'Await it first'],
  ['toHaveRunQuery', [], [''], '"match"'],
  ['toHaveRunQuery', [], ['select', 1], '"params"'],
  ['toHaveRunQueries', [], [-1], '"count"'],
  ['toHaveRunQueries', [], [{ min: 2, max: 1 }], '"max"'],
  ['toHaveNoRepeatedQueries', [], [{ limit: 2 }], '"options"'],
  ['toHaveNoRepeatedQueries', [], [{ ignore: [3] }], '"ignore"'],
  ['toUseIndex', [], ['table book'], 'a test database'],
  ['toUseIndex', db, [undefined], '"query"'],
  ['toUseIndex', db, ['table boook'], '"boook" does not exist'],
  ['toUseIndex', db, ['table book', 'book_pk'], "not 'book_pk'"],
])('%s refuses a bad argument, also under .not (%#)', async (name, subject, args, text) => {
  await expect(async () => expect(subject).not[name](...args)).rejects.toMatchObject({
    code: 'MAYFLY_INVALID_ARGUMENT',
    message: expect.stringContaining(text),
  })
})
