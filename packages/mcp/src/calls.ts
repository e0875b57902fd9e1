/** What passes between the thread that speaks the protocol and the one that does the work. */

/** Every tool's arguments. `tool-table.ts` says which each one takes. */
export interface Arguments {
  sql?: string
  path?: string
  params?: Array<string | number | boolean | null>
  maxRows?: number
  syntaxOnly?: boolean
  tree?: boolean
  analyze?: boolean
  inTransaction?: boolean
  names?: string[]
}

export type ToolName =
  | 'validate_sql'
  | 'format_sql'
  | 'parse_sql'
  | 'extract_sql'
  | 'lint_sql'
  | 'scan_sql'
  | 'analyze_sql'
  | 'describe_schema'
  | 'run_sql'
  | 'explain_sql'
  | 'reset_database'
  | 'check_migration'

export interface Call {
  tool: ToolName
  args: Arguments
}

export interface Problem {
  /** A SQLSTATE, or the code of a `MayflyError`. */
  code: string
  message: string
  [more: string]: unknown
}

/** With `error`, the tool did not do what it was asked. */
export interface Answer {
  error?: Problem
  [more: string]: unknown
}

/** Before each stage of its work, the thread says how long that may take. */
export type Report = { allowMs: number } | { answer: Answer }
