// An application that knows nothing of Mayfly.
import { createServer } from 'node:http'
import { addNote, notes } from '../support/notes.js'

createServer(async (request, response) => {
  if (request.method === 'POST') await addNote('A note')
  const items = (await notes()).map((body) => `<li>${body}</li>`).join('')
  response.setHeader('content-type', 'text/html')
  response.end(`<form method="post"><button>Add</button></form><ul>${items}</ul>`)
}).listen(process.env.PORT, '127.0.0.1')
