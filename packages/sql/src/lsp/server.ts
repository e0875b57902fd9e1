import { setTimeout } from 'node:timers/promises'
import { MayflyError } from '@mayfly/base'
import { loadModule } from 'libpg-query'
import {
  MessageType,
  type ServerCapabilities,
  ShowMessageNotification,
  type TextDocumentIdentifier,
  type TextDocumentPositionParams,
  TextDocumentSyncKind,
  TextDocuments,
} from 'vscode-languageserver'
import { TextDocument } from 'vscode-languageserver-textdocument'
import { format } from '../format/format.ts'
import { styleOf } from '../options/format-options.ts'
import { readSource } from '../source/source.ts'
import type { Catalog } from './catalog.ts'
import { complete } from './completion.ts'
import { type Cursor, cursorAt } from './cursor.ts'
import { fileOf, Publisher } from './diagnostics.ts'
import { hover } from './hover.ts'
import { outline } from './outline.ts'
import type { Host } from './project.ts'
import { ACTION_KINDS, quickFixes } from './quick-fixes.ts'
import { textEditOf } from './ranges.ts'
import { signatureHelp } from './signature-help.ts'
import { connect, type Streams } from './transport.ts'
import { Workspace } from './workspace.ts'

const CAPABILITIES: ServerCapabilities = {
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  completionProvider: { triggerCharacters: ['.'] },
  hoverProvider: true,
  signatureHelpProvider: { triggerCharacters: ['(', ','] },
  documentFormattingProvider: true,
  documentSymbolProvider: true,
  codeActionProvider: { codeActionKinds: ACTION_KINDS },
}
/** How long a request waits for the migrations before it answers from the schema that it has. */
const SCHEMA_WAIT_MS = 15_000

/** Serves one editor until it leaves, and gives the exit status. */
export async function serveLanguage(streams: Streams, host: Host): Promise<number> {
  const { connection, ended } = connect(streams)
  const documents = new TextDocuments(TextDocument)
  let root: string | undefined
  let started: Workspace | undefined
  let isOver = false
  /** Whatever is sent without being asked for may find the editor gone. */
  const tell = (send: () => Promise<void>): void => {
    Promise.resolve()
      .then(() => (isOver ? undefined : send()))
      .catch(() => {})
  }
  const workspace = (): Workspace => {
    started ??= new Workspace(host, root, {
      onChange: () => tell(() => publisher.republish(documents.all())),
      onProblem: ({ message }) =>
        tell(() => connection.sendNotification(ShowMessageNotification.type, { type: MessageType.Warning, message })),
    })
    return started
  }
  const publisher = new Publisher(connection, workspace)

  /** Text past the limits has a diagnostic that says so, and gets no other answers. */
  async function inDocument<T>(
    { uri }: TextDocumentIdentifier,
    answer: (document: TextDocument) => Promise<T>,
  ): Promise<T | null> {
    const open = documents.get(uri)
    try {
      // A copy, since the open one changes under a request that waits.
      return open ? await answer(TextDocument.create(uri, open.languageId, open.version, open.getText())) : null
    } catch (error) {
      if (error instanceof MayflyError) return null
      throw error
    }
  }

  function atCursor<T>(answer: (document: TextDocument, cursor: Cursor, catalog: Catalog) => T) {
    return ({ textDocument, position }: TextDocumentPositionParams): Promise<T | null> =>
      inDocument(textDocument, async (document) => {
        const cursor = cursorAt(document.getText(), document.offsetAt(position))
        if (!cursor) return null
        await Promise.race([workspace().settled, setTimeout(SCHEMA_WAIT_MS, undefined, { ref: false })])
        await loadModule()
        const catalog = workspace().schema?.catalog
        return catalog ? answer(document, cursor, catalog) : null
      })
  }

  connection.onInitialize(({ workspaceFolders, rootUri }) => {
    const uri = workspaceFolders?.[0]?.uri ?? rootUri
    root = uri?.startsWith('file:') ? fileOf(uri) : undefined
    return { capabilities: CAPABILITIES, serverInfo: { name: 'mayfly' } }
  })
  connection.onInitialized(() => void workspace())
  connection.onDidChangeWatchedFiles(() => workspace().refresh())
  documents.onDidSave(() => workspace().refresh())
  documents.onDidChangeContent(({ document }) => publisher.schedule(document))
  documents.onDidClose(({ document }) => tell(() => publisher.forget(document.uri)))

  connection.onCompletion(
    atCursor((document, cursor, catalog) => complete(document, cursor, catalog, styleOf(workspace().project.format))),
  )
  connection.onHover(atCursor(hover))
  connection.onSignatureHelp(atCursor((_document, cursor, catalog) => signatureHelp(cursor, catalog)))
  connection.onDocumentSymbol(({ textDocument }) =>
    inDocument(textDocument, async (document) => outline(document, await readSource(document.getText()))),
  )
  connection.onCodeAction(({ textDocument, range, context }) => {
    const { rules, format } = workspace().project
    return inDocument(textDocument, (document) => quickFixes(document, range, context.only, { rules, format }))
  })
  // The editor's own tab size is not used, so that the result is what `mayfly format --check` expects.
  connection.onDocumentFormatting(({ textDocument }) =>
    inDocument(textDocument, async (document) => {
      const written = document.getText()
      const text = await format(written, workspace().project.format)
      return text === written ? [] : [textEditOf(document, { start: 0, end: written.length, text })]
    }),
  )

  documents.listen(connection)
  connection.listen()
  const status = await ended
  isOver = true
  publisher.stop()
  await started?.close()
  connection.dispose()
  return status
}
