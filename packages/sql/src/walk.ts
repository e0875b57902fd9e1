import { invalid } from './options/invalid.ts'
import { describeStatements, type ParsedSql, type ParsedStatement, treeOf } from './parse.ts'
import { readValidSource } from './source/source.ts'
import { flatten, type NodePath, type Nodes, type NodeType } from './tree/paths.ts'

/** A function for each node type of interest, or one for every node. Returning `false` skips what is below the node. */
export type Visitor =
  | { [Type in NodeType]?: (node: Nodes[Type], path: NodePath<Type>) => unknown }
  | ((node: Nodes[NodeType], path: NodePath) => unknown)

/**
 * Visits the nodes of SQL text, of what `parse` gave, or of one of its statements. Parents come first.
 *
 * @example
 * await walk('select * from users', { RangeVar: ({ relname }) => console.log(relname) })
 */
export async function walk(sql: string | ParsedSql | ParsedStatement, visitor: Visitor): Promise<void> {
  if (Object(visitor) !== visitor) throw invalid('The visitor', 'an object or a function', visitor, WRONG_ARGUMENT)
  const statements = typeof sql === 'string' ? describeStatements(await readValidSource(sql)) : statementsIn(sql)
  for (const statement of statements) {
    const skipped = new Set<NodePath | undefined>()
    for (const path of flatten(treeOf(statement))) {
      const visit = (typeof visitor === 'function' ? visitor : visitor[path.type]) as AnyVisit | undefined
      if (skipped.has(path.parent) || visit?.(path.node, path) === false) skipped.add(path)
    }
  }
}

type AnyVisit = (node: unknown, path: NodePath) => unknown
const WRONG_ARGUMENT = 'MAYFLY_INVALID_ARGUMENT'

function statementsIn(parsed: ParsedSql | ParsedStatement): ParsedStatement[] {
  const { statements, node } = Object(parsed)
  if (statements || node) return statements ?? [parsed]
  throw invalid('What to walk', 'SQL text, or the awaited result of parse()', parsed, WRONG_ARGUMENT)
}
