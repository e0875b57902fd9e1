import { readToken } from '@mayfly/migrations'
import type { RuleValues } from '../options/rule-options.ts'
import type { Source } from '../source/source.ts'
import type { Edit, Span } from '../source/span.ts'
import type { Statement } from '../source/statement.ts'
import type { Fix } from './diagnostic.ts'

export interface Problem extends Span {
  message: string
  fix?: Fix
}

export type Rule = (source: Source, values: RuleValues) => Iterable<Problem>

/** A rule that looks at one statement at a time. */
export function perStatement(check: (statement: Statement, source: Source) => Iterable<Problem>): Rule {
  return (source) => source.statements.flatMap((statement) => [...check(statement, source)])
}

const OPERATOR = /[=<>!]+/y

/** The span of the token that starts at `start`. */
export function tokenAt({ plain }: Source, start: number): Span {
  if (start >= plain.length) return { start, end: start }
  OPERATOR.lastIndex = start
  return { start, end: OPERATOR.test(plain) ? OPERATOR.lastIndex : readToken(plain, start, true).end }
}

export function safeFix(title: string, ...edits: Edit[]): Fix {
  return { title, edits, safe: true }
}
