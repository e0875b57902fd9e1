import assert from 'node:assert/strict'
import { test } from 'node:test'
import { waitForLock } from './wait-for-lock.js'

const COLETTE = { name: 'Colette', titles: ['Chéri', 'Gigi'] }
const HUGO = { name: 'Hugo', titles: ["L'Homme qui rit"] }
const UNIQUE_VIOLATION = /duplicate key|unique constraint/i

/**
 * The tests that every client passes, on the tables `author (id, name)` and `book (id, title, copies, author_id)`.
 * Each operation takes the client that the recipe `withClient` gives:
 *
 * - `create(client, { name, titles })` adds an author with books of 3 copies each, in one transaction.
 * - `list(client)` gives the authors, each with its `books`, sorted.
 * - `rename(client, from, to)` and `remove(client, name)` change an author.
 * - `lend(client, title, beforeCommit)` reads `copies`, writes one fewer and awaits `beforeCommit()`, in a transaction
 *   that holds the row's lock. It gives the new count.
 */
export function testLibrary(withClient, { create, list, rename, remove, lend }) {
  test('creates, reads, updates and deletes related rows', () =>
    withClient(async (client, db) => {
      await create(client, HUGO)
      await create(client, COLETTE)
      assert.deepEqual(await catalogue(client), [COLETTE, HUGO])

      await rename(client, 'Hugo', 'Victor Hugo')
      await remove(client, 'Colette')
      assert.deepEqual(await catalogue(client), [{ ...HUGO, name: 'Victor Hugo' }])
      const { rows } = await db.query('select name, title from book left join author on author.id = author_id')
      assert.deepEqual(rows, [{ name: 'Victor Hugo', title: HUGO.titles[0] }])
    }))

  test('reports a violated constraint, and keeps nothing of its transaction', () =>
    withClient(async (client) => {
      await create(client, COLETTE)
      await assert.rejects(create(client, { name: 'Willy', titles: ['Gigi'] }), (error) =>
        UNIQUE_VIOLATION.test([error.message, error.cause?.message, error.parent?.message].join()),
      )
      assert.deepEqual(await catalogue(client), [COLETTE])
    }))

  test('a second transaction waits for the first, and sees its commit', () =>
    withClient(async (client, db) => {
      assert.deepEqual(await lendTwice(client, db, () => {}), [2, 1])
      assert.equal(await copies(db), 1)
    }))

  test('a second transaction waits for the first, and does not see what it rolls back', () =>
    withClient(async (client, db) => {
      const refusal = new Error('card expired')
      assert.deepEqual(await lendTwice(client, db, () => Promise.reject(refusal)), [refusal, 2])
      assert.equal(await copies(db), 2)
    }))

  async function catalogue(client) {
    return Array.from(await list(client), ({ name, books }) => ({ name, titles: [...books].map(({ title }) => title) }))
  }

  /** Gives each transaction's result or error. The first ends with `finishFirst`, once the second is blocked on it. */
  async function lendTwice(client, db, finishFirst) {
    await create(client, COLETTE)
    let onLocked
    // Not started inside the first one's callback, where an ORM's async context would nest it in that transaction.
    const second = new Promise((resolve) => {
      onLocked = resolve
    }).then(() => lend(client, 'Gigi', () => {}))
    const first = lend(client, 'Gigi', async () => {
      onLocked()
      await waitForLock(db)
      assert.equal(await copies(db), 3)
      await finishFirst()
    })
    const outcome = await first.catch((error) => error).finally(onLocked)
    return [outcome, await second]
  }
}

async function copies(db) {
  return (await db.query(`select copies from book where title = 'Gigi'`)).rows[0].copies
}
