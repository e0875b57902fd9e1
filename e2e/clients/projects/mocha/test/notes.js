import assert from 'node:assert/strict'
import { addNote, notes } from '../../support/notes.js'

describe('notes', () => {
  for (const body of ['first', 'second']) {
    it(`adds the ${body} as the only one`, async () => {
      await addNote(body)
      assert.deepEqual(await notes(), [body])
    })
  }
})
