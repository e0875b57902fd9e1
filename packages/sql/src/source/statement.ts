import type { Position } from '@mayfly/base'
import { indexOfCharacter, readToken } from '@mayfly/script'
import { hasSqlDetails, type Node, parse } from 'libpg-query'
import { MAX_STATEMENT_LENGTH, statementTooLong, tooDeep } from '../limits.ts'
import { flatten, type NodePath } from '../tree/paths.ts'
import { byteOffsets } from './byte-offsets.ts'
import { lexemesOf } from './lexemes.ts'
import { maskPsqlSyntax } from './psql-syntax.ts'
import type { Span } from './span.ts'

/** A statement that PostgreSQL's parser accepts. */
export interface Statement extends Span {
  kind: 'statement'
  text: string
  /** What the parser read: `text`, with psql syntax and comments masked if they were in the way. */
  sql: string
  /** Its locations are indexes into the whole input. */
  tree: Node
  /** Every node, parents first. */
  paths: NodePath[]
}

/** A statement that it rejects. */
export interface Broken extends Span {
  kind: 'broken'
  text: string
  message: string
  offset: number
  /** It may be fine once psql has filled in its variables. */
  isDoubtful?: boolean
}

const STACK_EXHAUSTED = /^(memory exhausted|stack depth limit|Maximum call stack)/

/** Parses the one statement that is at `start` in the input. `place` gives its position, for a refusal. */
export async function parseStatement(text: string, start: number, place: () => Position): Promise<Statement | Broken> {
  if (text.length > MAX_STATEMENT_LENGTH) throw statementTooLong(place())
  const end = start + text.length
  const attempt = async (sql: string): Promise<Statement | Broken> => {
    try {
      const [first, second] = (await parse(sql)).stmts ?? []
      const tree = first?.stmt
      if (!tree || second) return { kind: 'broken', start, end, text, message: 'expected one statement', offset: start }
      return { kind: 'statement', start, end, text, sql, tree, paths: flatten(tree, byteOffsets(sql, start)) }
    } catch (error) {
      const { name, message } = error as Error
      if (name === 'RangeError' || STACK_EXHAUSTED.test(message)) throw tooDeep(place())
      if (!hasSqlDetails(error)) throw error
      const offset = start + indexOfCharacter(sql, error.sqlDetails?.cursorPosition ?? 0)
      return { kind: 'broken', start, end, text, message, offset }
    }
  }
  const asWritten = await attempt(text)
  if (asWritten.kind === 'statement') return asWritten
  const masked = withoutComments(maskPsqlSyntax(text))
  return masked === text ? asWritten : attempt(masked)
}

/** Unlike PostgreSQL, libpg-query rejects a comment between the words of NOT IN, NULLS FIRST and the like. */
function withoutComments(sql: string): string {
  return lexemesOf(sql, 0)
    .map(({ kind, start, end }) => {
      const written = sql.slice(start, end)
      // The lexer does not count an unclosed comment as space.
      return kind === 'comment' && readToken(written, 0, true).kind === 'space' ? ' '.repeat(written.length) : written
    })
    .join('')
}
