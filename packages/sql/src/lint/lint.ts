import { SYNTAX_ERROR, silencedInFile, silencedInStatement } from '@mayfly/migrations/tooling'
import { type FormatOptions, styleOf } from '../options/format-options.ts'
import { fieldsOf, invalid } from '../options/invalid.ts'
import {
  RULE_NAMES,
  type RuleName,
  type RuleSettings,
  type Rules,
  type Severity,
  settingsOf,
} from '../options/rule-options.ts'
import { type Part, positionsIn, type Script, scriptOf, statementsOf } from '../source/source.ts'
import { indexAt } from '../source/span.ts'
import type { Statement } from '../source/statement.ts'
import { explainSyntaxError } from '../source/syntax-error.ts'
import type { Diagnostic } from './diagnostic.ts'
import { type Problem, type Rule, tokenAt } from './rule.ts'
import { sleepInCondition, stackedStatement, unionProbe } from './rules/injection.ts'
import { lineLength } from './rules/line-length.ts'
import { dangerousFunction, missingWhere, nullComparison } from './rules/mistakes.ts'
import { aliasStyle, commaStyle, indentation, keywordCase } from './rules/style.ts'
import { tautology } from './rules/tautology.ts'
import { blankLines, mixedIndentation, trailingWhitespace } from './rules/white-space.ts'

/** The options of `lint`. */
export interface LintOptions {
  /** The `file` of each diagnostic. Default: `<sql>`. */
  file?: string
  /** Levels and values for the rules that should differ from their defaults. */
  rules?: Rules
  /** Gives `indentation` and `keyword-case` their values, unless `rules` does. */
  format?: FormatOptions
}

export interface Finding extends Problem {
  code: string
  severity: Severity
}

const RULES: Record<RuleName, Rule> = {
  tautology,
  'missing-where': missingWhere,
  'null-comparison': nullComparison,
  'dangerous-function': dangerousFunction,
  'stacked-statement': stackedStatement,
  'union-probe': unionProbe,
  'sleep-in-condition': sleepInCondition,
  'trailing-whitespace': trailingWhitespace,
  'mixed-indentation': mixedIndentation,
  'blank-lines': blankLines,
  indentation,
  'line-length': lineLength,
  'keyword-case': keywordCase,
  'comma-style': commaStyle,
  'alias-style': aliasStyle,
}
const DIRECTIVE = 'mayfly-ignore'

/**
 * Finds syntax errors, likely mistakes and faults of style, in the order of the source. It needs no database.
 *
 * @example
 * await lint('delete from users', { rules: { 'missing-where': 'error' } })
 * // [{ line: 1, column: 1, severity: 'error', code: 'missing-where', … }]
 */
export async function lint(sql: string, options: LintOptions = {}): Promise<Diagnostic[]> {
  const settings = settingsFor(options)
  const script = scriptOf(sql, options.file)
  return lintScript(script, statementsOf(script), settings)
}

export function settingsFor(options: LintOptions): RuleSettings {
  const { file = '', rules, format } = fieldsOf('The lint options', options, ['file', 'rules', 'format'])
  if (typeof file !== 'string') throw invalid('"file"', 'a string', file)
  return settingsOf(rules, styleOf(format))
}

/** `statements` are those of `script`, whether already read or still to be. */
export async function lintScript(
  script: Script,
  statements: Iterable<Statement> | AsyncIterable<Statement>,
  { levels, values }: RuleSettings,
): Promise<Diagnostic[]> {
  const rules = RULE_NAMES.flatMap((code) => {
    const severity = levels[code]
    return severity === 'off' ? [] : [{ code, severity, checks: RULES[code](script, values) }]
  })
  const findings: Finding[] = []
  const run = (check: (checks: ReturnType<Rule>) => Iterable<Problem> | undefined): void => {
    for (const { code, severity, checks } of rules) {
      for (const problem of check(checks) ?? []) findings.push({ ...problem, code, severity })
    }
  }
  for await (const statement of statements) run((checks) => checks.statement?.(statement))
  run((checks) => checks.end?.())
  const isSilenced = silencer(script)
  return diagnosticsOf(script, [
    ...syntaxErrors(script),
    ...findings.filter(({ code, start }) => !isSilenced(code, start)),
  ])
}

export function syntaxErrors(source: Script): Finding[] {
  return source.parts.flatMap((part): Finding[] => {
    if (part.kind !== 'broken' || part.isDoubtful) return []
    const span = part.offset < part.end ? tokenAt(source, part.offset) : { start: part.end, end: part.end }
    return [{ ...span, code: SYNTAX_ERROR, severity: 'error', message: explainSyntaxError(part) }]
  })
}

export function diagnosticsOf(source: Script, findings: Finding[]): Diagnostic[] {
  const positionOf = positionsIn(source)
  return findings
    .sort((a, b) => a.start - b.start)
    .map(({ start, end, severity, code, message, fix }) => {
      const { file, line, column } = positionOf(start)
      return { file, line, column, severity, code, message, span: { start, end }, ...(fix && { fix }) }
    })
}

/** Reads the comments that `mayfly check` reads. */
function silencer({ plain, parts }: Script): (rule: string, offset: number) => boolean {
  if (!plain.includes(DIRECTIVE)) return () => false
  const everywhere = new Set(silencedInFile(plain))
  const known = new Map<Part, string[]>()
  return (rule, offset) => {
    if (everywhere.has(rule)) return true
    const index = indexAt(parts, offset)
    const part: Part | undefined = parts[index]
    if (part?.kind !== 'statement') return false
    // Cut short, so that each statement costs only its own length.
    const rules = known.get(part) ?? silencedInStatement(plain.slice(0, parts[index + 2]?.start), part.start)
    known.set(part, rules)
    return rules.includes(rule)
  }
}
