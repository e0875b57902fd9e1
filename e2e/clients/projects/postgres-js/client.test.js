import assert from 'node:assert/strict'
import { text } from 'node:stream/consumers'
import { test } from 'node:test'
import { testLibrary } from '../support/library-suite.js'
import { waitForLock } from '../support/wait-for-lock.js'
import { withSql } from './recipe.js'

testLibrary(withSql, {
  create: (sql, { name, titles }) =>
    sql.begin(async (tx) => {
      const [{ id }] = await tx`insert into author (name) values (${name}) returning id`
      await tx`insert into book ${tx(titles.map((title) => ({ title, author_id: id })))}`
    }),
  list: (sql) => sql`
    select name, json_agg(book order by title) as books
    from author left join book on author.id = author_id group by name order by name`,
  rename: (sql, from, to) => sql`update author set name = ${to} where name = ${from}`,
  remove: (sql, name) => sql`delete from author where name = ${name}`,
  lend: (sql, title, beforeCommit) =>
    sql.begin(async (tx) => {
      const [{ copies }] = await tx`select copies from book where title = ${title} for update`
      await tx`update book set copies = ${copies - 1} where title = ${title}`
      await beforeCommit()
      return copies - 1
    }),
})

// postgres.js has its own implementation of the protocol, so these paths are not those that `pg` covers.
test('pipelines, pages through a cursor, and copies out', () =>
  withSql(async (sql) => {
    await sql.begin((tx) => ['a', 'b', 'c'].map((name) => tx`insert into author (name) values (${name})`))
    const pages = []
    for await (const rows of sql`select name from author order by id`.cursor(2)) pages.push(rows.map((row) => row.name))
    assert.deepEqual(pages, [['a', 'b'], ['c']])
    assert.equal(await text(await sql`copy author to stdout`.readable()), '1\ta\n2\tb\n3\tc\n')
  }))

test('cancels a blocked query', () =>
  withSql(async (sql, db) => {
    await db.query('select pg_advisory_lock(1)')
    const blocked = sql`select pg_advisory_lock(1)`.execute()
    await waitForLock(db)
    blocked.cancel()
    await assert.rejects(blocked, { code: '57014' })
  }))
