import { isAbsolute, relative, sep } from 'node:path'
import type { Finding } from '@mayfly/migrations/check'

/** One fault in a user's file, as every command reports it. */
export interface Diagnostic {
  file: string
  /** From 1. */
  line: number
  /** From 1, in Unicode characters. */
  column: number
  severity: 'error' | 'warning'
  /** A SQLSTATE, a rule's name, or the code of a `MayflyError`. */
  code: string
  message: string
  detail?: string
  hint?: string
}

export interface Report {
  ok: boolean
  diagnostics: Diagnostic[]
  /** What the command did, which starts the summary: "Applied 3 files". */
  work: string
  /** A sentence to end the summary. */
  advice?: string
  /** The text of inputs that are not files, by their names. */
  sources?: Map<string, string>
}

export function diagnosticOf({ location: { file, line, column }, ...finding }: Finding): Diagnostic {
  return { file: displayPath(file), line, column, ...finding }
}

/** Relative if the file is below the working directory, since that is the form that CI matches to a repository. */
export function displayPath(file: string): string {
  const below = relative(process.cwd(), file)
  return below === '' || below.split(sep)[0] === '..' || isAbsolute(below) ? file : below.replaceAll(sep, '/')
}

/** The lines that follow the message. */
export function notesOf({ detail, hint }: Diagnostic): string[] {
  return [...(detail ? [`Detail: ${detail}`] : []), ...(hint ? [`Hint: ${hint}`] : [])]
}
