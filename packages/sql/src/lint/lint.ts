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
import { type Part, positionsIn, readSource, type Source } from '../source/source.ts'
import { indexAt } from '../source/span.ts'
import { explainSyntaxError } from '../source/syntax-error.ts'
import type { Diagnostic } from './diagnostic.ts'
import { type Problem, type Rule, tokenAt } from './rule.ts'
import { sleepInCondition, stackedStatement, unionProbe } from './rules/injection.ts'
import { lineLength } from './rules/line-length.ts'
import { dangerousFunction, missingWhere, nullComparison } from './rules/mistakes.ts'
import { aliasStyle, commaStyle, indentation, keywordCase } from './rules/style.ts'
import { tautology } from './rules/tautology.ts'
import { blankLines, mixedIndentation, trailingWhitespace } from './rules/white-space.ts'

export interface LintOptions {
  /** The `file` of each diagnostic. Default: `<sql>`. */
  file?: string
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
  return lintSource(await readSource(sql, options.file), settings)
}

export function settingsFor(options: LintOptions): RuleSettings {
  const { file = '', rules, format } = fieldsOf('The lint options', options, ['file', 'rules', 'format'])
  if (typeof file !== 'string') throw invalid('"file"', 'a string', file)
  return settingsOf(rules, styleOf(format))
}

export function lintSource(source: Source, { levels, values }: RuleSettings): Diagnostic[] {
  const isSilenced = silencer(source)
  const findings = syntaxErrors(source)
  for (const code of RULE_NAMES) {
    const severity = levels[code]
    if (severity === 'off') continue
    for (const problem of RULES[code](source, values)) {
      if (!isSilenced(code, problem.start)) findings.push({ ...problem, code, severity })
    }
  }
  return diagnosticsOf(source, findings)
}

export function syntaxErrors(source: Source): Finding[] {
  return source.parts.flatMap((part): Finding[] => {
    if (part.kind !== 'broken' || part.isDoubtful) return []
    const span = part.offset < part.end ? tokenAt(source, part.offset) : { start: part.end, end: part.end }
    return [{ ...span, code: SYNTAX_ERROR, severity: 'error', message: explainSyntaxError(part) }]
  })
}

export function diagnosticsOf(source: Source, findings: Finding[]): Diagnostic[] {
  const positionOf = positionsIn(source)
  return findings
    .sort((a, b) => a.start - b.start)
    .map(({ start, end, severity, code, message, fix }) => {
      const { file, line, column } = positionOf(start)
      return { file, line, column, severity, code, message, span: { start, end }, ...(fix && { fix }) }
    })
}

/** Reads the comments that `mayfly check` reads. */
function silencer({ plain, parts }: Source): (rule: string, offset: number) => boolean {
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
