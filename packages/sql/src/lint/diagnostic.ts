import type { Severity } from '../options/rule-options.ts'
import type { Edit, Span } from '../source/span.ts'

export interface Fix {
  title: string
  edits: Edit[]
  /** It leaves the meaning as it is, so `mayfly lint --fix` applies it. An editor offers the others too. */
  safe: boolean
}

/** One problem in the SQL. */
export interface Diagnostic {
  file: string
  /** From 1. */
  line: number
  /** From 1, in Unicode characters. */
  column: number
  severity: Severity
  /** The rule's name, or a SQLSTATE. */
  code: string
  message: string
  span: Span
  fix?: Fix
}
