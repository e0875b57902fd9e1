import { addNote } from '../support/notes.js'

export const taskList = {
  greet: ({ name }) => addNote(`greet ${name}`).then(() => {}),
  remind: ({ name }) => addNote(`remind ${name}`).then(() => {}),
}
