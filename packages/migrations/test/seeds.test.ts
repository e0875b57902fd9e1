import { beforeAll, describe, expect, test } from 'vitest'
import { loadPath, loadSql } from '../src/load.ts'
import type { LoadTarget } from '../src/load-options.ts'
import { createDatabase } from './support/database.ts'
import { failure, fileOf, fixture, folderOf, rowsOf } from './support/helpers.ts'

test('files load in foreign-key order, and sequences move past their keys', async () => {
  const db = await createDatabase()
  await loadPath(fixture('seeds/schema.sql'), db)
  await loadPath(fixture('seeds/rivers'), db)
  expect(await rowsOf(db, 'table river')).toEqual([
    [1, 'Rhône', '813.5', true],
    [7, 'Danube, upper', '2850.25', false],
  ])
  expect(await rowsOf(db, 'select caught_on::text, note from catch')).toEqual([
    ['2024-02-01', 'said "big"\nand left'],
    ['2024-05-23', null],
    [null, ''],
  ])
  expect(await rowsOf(db, "select nextval('river_id_seq'), nextval('catch_id_seq')")).toEqual([['8', '6']])
})

test('tables that refer to each other load, and their keys are still checked', async () => {
  const db = await createDatabase()
  const schema = `create schema s; create sequence shared start 50;
    create table "A" (id int primary key default nextval('shared'), b int); create table s.b (id int primary key, a int references "A");
    alter table "A" add foreign key (b) references s.b`
  const files = { 'schema.sql': schema, '01_a.CSV': 'id,b\n1,2', 's.b.csv': 'id,a\n2,1' }
  await loadPath(folderOf(files), db)
  const state = `select b, nextval('shared'), exists (select from pg_constraint where condeferrable) from "A"`
  expect(await rowsOf(db, state)).toEqual([[2, '50', false]])

  const orphan = folderOf({ 'A.csv': 'id,b\n3,4', 'b.csv': 'id,a\n4,99' })
  await expect(loadPath(orphan, db)).rejects.toEqual(failure('23503', /b\.csv:1:1/))
  expect(await rowsOf(db, 'select id from "A"')).toEqual([[1]])
})

describe('as spreadsheets save them', () => {
  let db: LoadTarget
  beforeAll(async () => {
    db = await createDatabase()
    await loadSql('create table t (full_name text, n int, x numeric, d date, g int generated always as (n) stored)', db)
  })
  const load = async (content: string | Buffer): Promise<unknown[]> => {
    await loadSql('delete from t', db)
    await loadPath(fileOf('t.csv', content), db)
    return (await rowsOf(db, "select concat_ws('|', full_name, n, x, d) from t")).flat()
  }

  test.each<[string | Buffer, string[]]>([
    [Buffer.from('\ufefffull_name\tn\r\né\\N\t1\r\n', 'utf16le'), ['é\\N|1']],
    ['sep=;\nPeople, 2024;;\n\nFull Name;N;\nAda;1;\n;;\n\n', ['Ada|1']],
    ['full_name, n\n"a, b", 1\nc , 2', ['a, b|1', 'c|2']],
    ['full_name,n,x,g\n NULL ,NULL,"",7', [' NULL ']],
    ['n;x\n1.234;1.234,5\n2,0;1,234', ['1234|1234.5', '2|1.234']],
    ['n,x\n"1,234","1,234.5"\n2.0,1.234', ['1234|1234.5', '2|1.234']],
    ['x\n1.234\n1e3\nNaN', ['1.234', '1000', 'NaN']],
    ['d\n01/02/2024\n13/02/2024', ['2024-02-01', '2024-02-13']],
    ['d\n1/2/2024\n2/13/2024', ['2024-01-02', '2024-02-13']],
    ['"full_name","n"\n"","1"\n"",2', ['1', '|2']],
    ['n,x\n', []],
  ])('%j', async (content, expected) => {
    expect(await load(content)).toEqual(expected)
  })

  test.each([
    ['d\n2024-01-01\n01/02/2024', 'MAYFLY_CSV_AMBIGUOUS', /2024-01-02 or 2024-02-01.*day and month.*t\.csv:3:1/],
    ['d\n13/02/24', 'MAYFLY_CSV_AMBIGUOUS', /two-digit year/],
    ['n;x\n1;1.234', 'MAYFLY_CSV_AMBIGUOUS', /1\.234 or 1234/],
    ['x\n"1,234"', 'MAYFLY_CSV_AMBIGUOUS', /decimal mark/],
    ['n,colour\n1,red', 'MAYFLY_CSV_HEADER', /"colour".*full_name, n, x/],
    ['n,N\n1,1', 'MAYFLY_CSV_HEADER', /twice/],
    ['1,2', 'MAYFLY_CSV_HEADER', /no header/],
    ['n,x\n1,2\n1,2,3', 'MAYFLY_CSV_SYNTAX', /3 cells.*t\.csv:3:1/],
    ['n,x\n1,2\n1,"2\n3,4', 'MAYFLY_CSV_SYNTAX', /unclosed quote.*t\.csv:3:1/],
    ['full_name,n\n"a\nb",1\n\nc,1.5', '22P02', /"1\.5".*t\.csv:5:1/],
    ['full_name,n\n5" nail,1', 'MAYFLY_CSV_SYNTAX', /stray.*t\.csv:2:1/],
    ['n\n-', '22P02', /"-"/],
  ])('%j is refused', async (content, code, message) => {
    await expect(load(content)).rejects.toEqual(failure(code, message))
  })

  test('a file named after no table is refused', async () => {
    await expect(loadPath(fileOf('u.csv', 'n'), db)).rejects.toEqual(failure('MAYFLY_CSV_TABLE', /no table "u"/))
  })
})
