import type { Severity } from '../options/rule-options.ts'
import type { Edit, Span } from '../source/span.ts'

/** A change that removes a problem. */
export interface Fix {
  /** What it does, as an editor shows it. */
  title: string
  /** They do not overlap. */
  edits: Edit[]
  /** It leaves the meaning as it is, so `mayfly lint --fix` applies it. An editor offers the others too. */
  safe: boolean
}

/** One problem in the SQL. */
export interface Diagnostic {
  /** The file's name, as `lint` was given it. */
  file: string
  /** From 1. */
  line: number
  /** From 1, in Unicode characters. */
  column: number
  /** The rule's level. */
  severity: Severity
  /** The rule's name, or a SQLSTATE. */
  code: string
  /** What is wrong. */
  message: string
  /** The text at fault. */
  span: Span
  /** Only some problems have one. */
  fix?: Fix
}
