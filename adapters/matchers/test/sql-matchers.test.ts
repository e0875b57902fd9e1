import { createTestDb } from '@mayfly/core'
import { expect, test } from 'vitest'
import { matchers } from '../src/index.ts'

expect.extend(matchers)

test('toBeValidSql', async () => {
  await expect('select 1; select $1').toBeValidSql()
  await expect({ sql: 'select 1' }).toBeValidSql()
  for (const sql of ['', '-- nothing', 'selec 1', "select 'a"]) await expect(sql).not.toBeValidSql()
  await expect(expect('select 1\nlimit 1, 2').toBeValidSql()).rejects.toThrow(/2:1 42601: .*LIMIT b OFFSET a/)
  await expect(expect(42).not.toBeValidSql()).rejects.toThrow(/must be SQL text, not 42/)
})

test('toReferenceTables', async () => {
  const sql = 'with recent as (select * from app.orders) select * from recent r join users u on true'
  await expect(sql).toReferenceTables('users')
  await expect(sql).toReferenceTables(['users', 'app.orders'], { exact: true })
  await expect(sql).not.toReferenceTables(['users'], { exact: true })
  for (const names of ['recent', 'u', 'orders', []]) await expect(sql).not.toReferenceTables(names)
  await expect(expect(sql).toReferenceTables('x')).rejects.toThrow(/but it references app.orders, users/)
  await expect(expect('selec').not.toReferenceTables('users')).rejects.toThrow(/syntax error/)
})

test('toSelectColumns', async () => {
  const sql = 'select u.id, name as label, count(*) from users u where email is null union select 1, other, 2 from t'
  await expect(sql).toSelectColumns(['id', 'label', 'count'], { exact: true })
  await expect(sql).toSelectColumns(['u.id', 'name'])
  for (const name of ['email', 'other']) await expect(sql).not.toSelectColumns(name)
  await expect('delete from users returning id').toSelectColumns('id')
})

test('toBeStatement', async () => {
  await expect('with old as (select 1) delete from users').toBeStatement('DELETE')
  for (const kind of ['create', 'create index']) await expect('create unique index on t (a)').toBeStatement(kind)
  await expect('select 1; drop table users').not.toBeStatement('select')
})

test('toBeValidIn checks names and types, and changes nothing', async () => {
  await using db = await createTestDb({
    schema: 'create table users (id serial, email text); insert into users default values',
  })
  for (const sql of [
    "insert into users (email) values ('a')",
    'delete from users where id = $1',
    'begin; alter table users add age int; commit; create index concurrently on users (age); select age from users',
    'drop table users',
    'create database other',
  ]) {
    await expect(sql).toBeValidIn(db)
  }
  for (const sql of ['select * from nope', 'select id + email from users', 'alter table users drop age', 'selec']) {
    await expect(sql).not.toBeValidIn(db)
  }
  await expect(expect('select emial from users').toBeValidIn(db)).rejects.toThrow(/1:8 42703: .*"users.email"/)
  const { rows } = await db.query("select *, nextval('users_id_seq')::int from users")
  expect(rows).toEqual([{ id: 1, email: null, nextval: 2 }])
})
