import assert from 'node:assert/strict'
import { test } from 'node:test'
import { testLibrary } from '../support/library-suite.js'
import { Author, Book } from './entities.js'
import { withTypeOrm } from './recipe.js'

testLibrary(withTypeOrm, {
  create: ({ manager }, { name, titles }) => manager.save(Author, { name, books: titles.map((title) => ({ title })) }),
  list: ({ manager }) =>
    manager.find(Author, { relations: { books: true }, order: { name: 'ASC', books: { title: 'ASC' } } }),
  rename: ({ manager }, from, to) => manager.update(Author, { name: from }, { name: to }),
  remove: ({ manager }, name) => manager.delete(Author, { name }),
  lend: (source, title, beforeCommit) =>
    source.transaction(async (manager) => {
      const book = await manager.findOne(Book, { where: { title }, lock: { mode: 'pessimistic_write' } })
      book.copies--
      await manager.save(Book, book)
      await beforeCommit()
      return book.copies
    }),
})

test('reads the catalogue back, and finds only what has changed', () =>
  withTypeOrm(async (source, db) => {
    await db.query('alter table book drop copies')
    const { upQueries } = await source.driver.createSchemaBuilder().log()
    assert.deepEqual(
      upQueries.map(({ query }) => query),
      [`ALTER TABLE "book" ADD "copies" integer NOT NULL DEFAULT '3'`],
    )
  }))
