import { resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { MayflyError, type Position } from '@mayfly/base'
import { Findings } from '@mayfly/migrations/tooling'
import { indexOfCharacter, readWholeText } from '@mayfly/script'
import { type Connection, type Diagnostic, DiagnosticSeverity, Range } from 'vscode-languageserver'
import type { TextDocument } from 'vscode-languageserver-textdocument'
import type { Diagnostic as Linted } from '../lint/diagnostic.ts'
import { type Finding, lintScript, settingsFor } from '../lint/lint.ts'
import { readSource } from '../source/source.ts'
import { rangeOf } from './ranges.ts'
import { schemaFindings } from './schema-findings.ts'
import type { Workspace } from './workspace.ts'

/** Keystrokes closer than this share one check. */
const PAUSE_MS = 100
const SOURCE = 'mayfly'
const SEVERITIES = { error: DiagnosticSeverity.Error, warning: DiagnosticSeverity.Warning }

export function protocolDiagnostic(document: TextDocument, found: Linted | Finding): Diagnostic {
  const { severity, code, message } = found
  const range = rangeOf(document, 'span' in found ? found.span : found)
  return { range, severity: SEVERITIES[severity], code, message, source: SOURCE }
}

/** Publishes the diagnostics of the open documents, and the failure of a migration whether or not it is open. */
export class Publisher {
  readonly #connection: Connection
  readonly #workspace: () => Workspace
  /** The latest check of each open document. An earlier one that is still under way keeps quiet. */
  readonly #checks = new Map<string, NodeJS.Timeout>()
  #failedUri: string | undefined
  /** Checks take turns, as they share one connection. */
  #turn: Promise<unknown> = Promise.resolve()

  constructor(connection: Connection, workspace: () => Workspace) {
    this.#connection = connection
    this.#workspace = workspace
  }

  schedule(document: TextDocument): void {
    clearTimeout(this.#checks.get(document.uri))
    const timer: NodeJS.Timeout = setTimeout(() => {
      const isLatest = (): boolean => this.#checks.get(document.uri) === timer
      this.#turn = this.#turn
        .then(() => (isLatest() ? this.#check(document, isLatest) : undefined))
        .catch((error) => isLatest() && this.#connection.console.error(String(error)))
    }, PAUSE_MS)
    this.#checks.set(document.uri, timer)
  }

  async forget(uri: string): Promise<void> {
    clearTimeout(this.#checks.get(uri))
    this.#checks.delete(uri)
    await this.#connection.sendDiagnostics({ uri, diagnostics: await this.#failuresIn(uri) })
  }

  async republish(documents: TextDocument[]): Promise<void> {
    for (const document of documents) this.schedule(document)
    const file = (this.#workspace().failure as { location?: Position } | undefined)?.location?.file
    const uris = new Set([this.#failedUri, file && pathToFileURL(file).href])
    this.#failedUri = file && pathToFileURL(file).href
    for (const uri of uris) {
      if (uri && !documents.some((document) => fileOf(document.uri) === fileOf(uri))) await this.forget(uri)
    }
  }

  stop(): void {
    for (const timer of this.#checks.values()) clearTimeout(timer)
    this.#checks.clear()
  }

  async #check(document: TextDocument, isLatest: () => boolean): Promise<void> {
    const { uri, version } = document
    const workspace = this.#workspace()
    const { rules, format } = workspace.project
    let diagnostics: Diagnostic[]
    try {
      const source = await readSource(document.getText())
      const linted = await lintScript(source, source.statements, settingsFor({ rules, format }))
      const { schema } = workspace
      // A migration ran against an earlier schema than the last.
      const mayPrepare = schema?.isCurrent && !workspace.isMigration(fileOf(uri))
      const isWanted = (): boolean => isLatest() && workspace.schema === schema
      const prepared = mayPrepare ? await schemaFindings(source, schema.client, isWanted) : []
      diagnostics = [...linted, ...prepared].map((found) => protocolDiagnostic(document, found))
    } catch (error) {
      if (!(error instanceof MayflyError)) throw error
      diagnostics = await diagnosticsFor(error, document)
    }
    const failures = await this.#failuresIn(uri, document)
    const unsaid = failures.filter((failure) => !diagnostics.some(({ code }) => code === failure.code))
    if (isLatest()) await this.#connection.sendDiagnostics({ uri, version, diagnostics: [...diagnostics, ...unsaid] })
  }

  async #failuresIn(uri: string, document?: TextDocument): Promise<Diagnostic[]> {
    const { failure } = this.#workspace()
    const file = (failure as { location?: Position } | undefined)?.location?.file
    return failure && file && resolve(file) === fileOf(uri) ? diagnosticsFor(failure, document) : []
  }
}

/** By line and column, since the loader's offsets are into text with its line ends changed. */
async function diagnosticsFor(error: Error, document: TextDocument | undefined): Promise<Diagnostic[]> {
  const findings = new Findings()
  await findings.attempt('', () => Promise.reject(error))
  return findings.all.map(({ code, message, location }) => {
    const line = location.line - 1
    const text = document?.getText(Range.create(line, 0, line + 1, 0)) ?? savedLine(location)
    const character = text === undefined ? location.column - 1 : indexOfCharacter(text, location.column - 1)
    const range = Range.create(line, character, line, character + 1)
    return { range, severity: SEVERITIES.error, code, message, source: SOURCE }
  })
}

/** The editor counts UTF-16 units, so the line's text is needed even if the file is not open. */
function savedLine({ file, line }: Position): string | undefined {
  try {
    return readWholeText(file).split('\n', line)[line - 1]
  } catch (error) {
    if (!(error instanceof MayflyError)) throw error
    return undefined
  }
}

/** An unsaved document has no file, and keeps its URI. */
export function fileOf(uri: string): string {
  return uri.startsWith('file:') ? resolve(fileURLToPath(uri)) : uri
}
