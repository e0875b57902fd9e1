import { readToken } from '@mayfly/script'
import type { RuleValues } from '../options/rule-options.ts'
import type { Script } from '../source/source.ts'
import type { Edit, Span } from '../source/span.ts'
import type { Statement } from '../source/statement.ts'
import type { Fix } from './diagnostic.ts'

export interface Problem extends Span {
  message: string
  fix?: Fix
}

/** Starts on one script. It is shown each statement in turn, and then the script with all its parts. */
export type Rule = (
  source: Script,
  values: RuleValues,
) => { statement?(statement: Statement): Iterable<Problem>; end?(): Iterable<Problem> }

/** A rule that remembers nothing from one statement to the next. */
export function perStatement(
  check: (statement: Statement, source: Script, values: RuleValues) => Iterable<Problem>,
): Rule {
  return (source, values) => ({ statement: (statement) => check(statement, source, values) })
}

/** A rule that needs no tree. */
export function perScript(check: (source: Script, values: RuleValues) => Iterable<Problem>): Rule {
  return (source, values) => ({ end: () => check(source, values) })
}

const OPERATOR = /[=<>!]+/y

/** The span of the token that starts at `start`. */
export function tokenAt({ plain }: Script, start: number): Span {
  if (start >= plain.length) return { start, end: start }
  OPERATOR.lastIndex = start
  return { start, end: OPERATOR.test(plain) ? OPERATOR.lastIndex : readToken(plain, start, true).end }
}

export function safeFix(title: string, ...edits: Edit[]): Fix {
  return { title, edits, safe: true }
}
