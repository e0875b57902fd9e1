import { EventEmitter } from 'node:events'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { createProtocolConnection, StreamMessageReader, StreamMessageWriter } from 'vscode-languageserver-protocol/node'
import { TextDocument } from 'vscode-languageserver-textdocument'

/** An editor on the protocol's own client library, with the server's output and input as given. */
export async function startEditor(root: string, fromServer, toServer) {
  const connection = createProtocolConnection(new StreamMessageReader(fromServer), new StreamMessageWriter(toServer))
  const events = new EventEmitter()
  const published = new Map()
  const messages = []
  connection.onNotification('textDocument/publishDiagnostics', ({ uri, diagnostics }) => {
    published.set(uri, diagnostics)
    events.emit('published')
  })
  connection.onNotification('window/showMessage', ({ message }) => messages.push(message))
  connection.listen()
  await connection.sendRequest('initialize', { processId: null, rootUri: pathToFileURL(root).href, capabilities: {} })
  await connection.sendNotification('initialized', {})
  const uriOf = (name) => pathToFileURL(join(root, name)).href

  /** Waits for a file's diagnostics to have these codes. */
  async function diagnostics(name, codes: string[]) {
    const current = () => published.get(uriOf(name))
    while (
      current()
        ?.map(({ code }) => code)
        .join() !== codes.join()
    )
      await EventEmitter.once(events, 'published')
    return current()
  }

  /** A `|` in the text is the cursor. */
  async function open(name, marked: string) {
    const uri = uriOf(name)
    const text = marked.replace('|', '')
    const document = TextDocument.create(uri, 'sql', 1, text)
    const position = document.positionAt(marked.indexOf('|'))
    await connection.sendNotification('textDocument/didOpen', {
      textDocument: { uri, languageId: 'sql', version: 1, text },
    })
    return {
      uri,
      ask: (method, params = {}) =>
        connection.sendRequest(`textDocument/${method}`, { textDocument: { uri }, position, ...params }),
      type: (range, text) =>
        connection.sendNotification('textDocument/didChange', {
          textDocument: { uri, version: 2 },
          contentChanges: [{ range, text }],
        }),
      applied: (edits) => TextDocument.applyEdits(document, edits),
    }
  }

  async function quit() {
    await connection.sendRequest('shutdown')
    await connection.sendNotification('exit')
    connection.dispose()
  }
  return { diagnostics, messages, open, quit }
}
