import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { addNote, notes } from '../support/notes.js'
import './reset.js'

async function addsTheOnlyNote({ name }) {
  await addNote(name)
  assert.deepEqual(await notes(), [name])
}

test('first', addsTheOnlyNote)
test('second', addsTheOnlyNote)
describe('a block', () => {
  test('third', addsTheOnlyNote)
})
