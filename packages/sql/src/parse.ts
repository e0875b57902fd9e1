import type { Node } from 'libpg-query'
import { positionsIn, readValidSource, type Source } from './source/source.ts'
import type { Span } from './source/span.ts'
import type { Token } from './source/token.ts'
import { tokensBetween, tokensOf } from './source/tokens.ts'
import { kindOf } from './tree/kind.ts'
import type { Nodes, NodeType } from './tree/paths.ts'

/** One statement. Testing its `type` narrows `node`. */
export type ParsedStatement = {
  [Type in NodeType]: {
    /** The command in lower case, such as `select` or `create table`. */
    kind: string
    /** PostgreSQL's name for the node, such as `SelectStmt`. */
    type: Type
    /** PostgreSQL's parse tree. Each `location` in it is an index into the input. */
    node: Nodes[Type]
    /** As written, from its first token to its semicolon. */
    text: string
    span: Span
    /** From 1. */
    line: number
    /** From 1, in Unicode characters. */
    column: number
  }
}[NodeType]

/** What `parse` gives. */
export interface ParsedSql {
  /** In the order of the input. */
  statements: ParsedStatement[]
  /** Their texts, joined, are the input. */
  tokens: Token[]
}

/**
 * Parses a script with PostgreSQL's parser. A syntax error rejects with a `MayflyError` that has a `location`.
 *
 * @example
 * const { statements, tokens } = await parse('select 1; -- one')
 * statements[0].kind // 'select'
 */
export async function parse(sql: string): Promise<ParsedSql> {
  const source = await readValidSource(sql)
  return { statements: describeStatements(source), tokens: [...allTokens(source)] }
}

export function describeStatements(source: Source): ParsedStatement[] {
  const positionOf = positionsIn(source)
  return source.statements.map((statement) => {
    const { start, end, paths } = statement
    const { line, column } = positionOf(start)
    const [{ type, node }] = paths
    const text = source.text.slice(start, end)
    return { kind: kindOf(statement), type, node, text, span: { start, end }, line, column } as ParsedStatement
  })
}

export function treeOf({ type, node }: ParsedStatement): Node {
  return { [type]: node } as Node
}

function* allTokens(source: Source): Generator<Token> {
  let at = 0
  let next = 0
  for (const part of source.parts) {
    yield* tokensBetween(source, at, part.start)
    if (part.kind === 'statement') {
      const tokens = tokensOf(source.statements[next++], source.text)
      for (const { kind, text, start, end } of tokens) yield { kind, text, start, end }
    } else if (part.kind !== 'broken') {
      yield { kind: part.kind, text: source.text.slice(part.start, part.end), start: part.start, end: part.end }
    }
    at = part.end
  }
  yield* tokensBetween(source, at, source.text.length)
}
