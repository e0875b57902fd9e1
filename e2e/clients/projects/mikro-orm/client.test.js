import assert from 'node:assert/strict'
import { test } from 'node:test'
import { LockMode } from '@mikro-orm/postgresql'
import { testLibrary } from '../support/library-suite.js'
import { Author, Book } from './entities.js'
import { withMikroOrm } from './recipe.js'

testLibrary(withMikroOrm, {
  create(orm, { name, titles }) {
    const em = orm.em.fork()
    em.create(Author, { name, books: titles.map((title) => ({ title })) })
    return em.flush()
  },
  list: (orm) => orm.em.fork().findAll(Author, { populate: ['books'], orderBy: { name: 1, books: { title: 1 } } }),
  rename: (orm, from, to) => orm.em.fork().nativeUpdate(Author, { name: from }, { name: to }),
  remove: (orm, name) => orm.em.fork().nativeDelete(Author, { name }),
  lend: (orm, title, beforeCommit) =>
    orm.em.fork().transactional(async (em) => {
      const book = await em.findOneOrFail(Book, { title }, { lockMode: LockMode.PESSIMISTIC_WRITE })
      book.copies--
      await em.flush()
      await beforeCommit()
      return book.copies
    }),
})

test('reads the catalogue back, and finds only what has changed', () =>
  withMikroOrm(async (orm, db) => {
    await db.query('alter table book drop copies')
    const difference = await orm.schema.getUpdateSchemaSQL({ wrap: false })
    assert.equal(difference.trim(), 'alter table "book" add "copies" int not null default 3;')
  }))
