/** The tools that need only the text. */
import { type Diagnostic, lint, parse } from '@mayfly/sql'
import { RULE_NAMES, type Rules } from '@mayfly/sql/options'
import { formatAndReport } from '@mayfly/sql/tools'
import type { Answer } from '../calls.ts'
import { TEXT_LABEL } from './input.ts'
import type { Project } from './project.ts'

const MARKS_OF_INJECTION = ['tautology', 'stacked-statement', 'union-probe', 'sleep-in-condition', 'dangerous-function']
const SCAN_RULES: Rules = Object.fromEntries(
  RULE_NAMES.map((name) => [name, MARKS_OF_INJECTION.includes(name) ? 'error' : 'off']),
)

export async function formatSql(sql: string, { format = {} }: Project): Promise<Answer> {
  const { text, diagnostics } = await formatAndReport(sql, TEXT_LABEL, format)
  return { sql: text, diagnostics: diagnostics.map(brief) }
}

export async function parseSql(sql: string, withTrees: boolean): Promise<Answer> {
  const { statements } = await parse(sql)
  return {
    statements: statements.map(({ kind, type, line, column, span, node }) => ({
      kind,
      type,
      line,
      column,
      span,
      tree: withTrees ? node : undefined,
    })),
  }
}

export async function lintSql(sql: string, { rules, format }: Project): Promise<Answer> {
  return { diagnostics: (await lint(sql, { rules, format })).map(brief) }
}

/** Neither the project's rules nor a comment silence it, since the comment may be a part of what was injected. */
export async function scanSql(sql: string): Promise<Answer> {
  const diagnostics = await lint(sql.replaceAll('mayfly-ignore', 'mayfly_ignore'), { rules: SCAN_RULES })
  return { suspicious: diagnostics.length > 0, diagnostics: diagnostics.map(brief) }
}

export function brief({ line, column, severity, code, message }: Diagnostic): object {
  return { line, column, severity, code, message }
}
