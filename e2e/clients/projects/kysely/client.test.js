import assert from 'node:assert/strict'
import { test } from 'node:test'
import { sql } from 'kysely'
import { jsonArrayFrom } from 'kysely/helpers/postgres'
import { testLibrary } from '../support/library-suite.js'
import { waitForLock } from '../support/wait-for-lock.js'
import { withKysely } from './recipe.js'

testLibrary(withKysely, {
  create: (kysely, { name, titles }) =>
    kysely.transaction().execute(async (tx) => {
      const { id } = await tx.insertInto('author').values({ name }).returning('id').executeTakeFirst()
      const books = titles.map((title) => ({ title, author_id: id }))
      await tx.insertInto('book').values(books).execute()
    }),
  list(kysely) {
    const books = kysely.selectFrom('book').select('title').whereRef('author_id', '=', 'author.id').orderBy('title')
    const columns = ['name', jsonArrayFrom(books).as('books')]
    return kysely.selectFrom('author').select(columns).orderBy('name').execute()
  },
  rename: (kysely, from, to) => kysely.updateTable('author').set({ name: to }).where('name', '=', from).execute(),
  remove: (kysely, name) => kysely.deleteFrom('author').where('name', '=', name).execute(),
  lend: (kysely, title, beforeCommit) =>
    kysely.transaction().execute(async (tx) => {
      const book = await tx.selectFrom('book').selectAll().where('title', '=', title).forUpdate().executeTakeFirst()
      const copies = book.copies - 1
      await tx.updateTable('book').set({ copies }).where('title', '=', title).execute()
      await beforeCommit()
      return copies
    }),
})

test("streams the history that Kysely's migrator wrote", () =>
  withKysely(async (kysely) => {
    const rows = await Array.fromAsync(kysely.selectFrom('kysely_migration').select('name').stream())
    assert.deepEqual(rows, [{ name: '001_library' }])
  }))

test('an abort signal cancels the query on the server', () =>
  withKysely(async (kysely, db) => {
    await db.query('select pg_advisory_lock(1)')
    const controller = new AbortController()
    const options = { signal: controller.signal, inflightQueryAbortStrategy: 'cancel query' }
    const blocked = sql`select pg_advisory_lock(1)`.execute(kysely, options)
    await waitForLock(db)
    controller.abort()
    await assert.rejects(blocked, { name: 'AbortError' })
    await waitForLock(db, { waiting: 0 })
  }))
