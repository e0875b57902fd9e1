import type { Node, ResTarget, SelectStmt } from 'libpg-query'
import { readValidSource } from '../source/source.ts'
import { type NodePath, partsOf } from '../tree/paths.ts'

/** For each column that a script's statements return, the names that it goes by. The first is that in the result. */
export async function selectedColumns(sql: string): Promise<string[][]> {
  const { statements } = await readValidSource(sql)
  return statements.flatMap(({ paths: [root] }) =>
    resultOf(root).flatMap((target) => ('ResTarget' in target ? [namesOf(target.ResTarget)] : [])),
  )
}

function resultOf(root: NodePath): Node[] {
  if (root.type !== 'SelectStmt') return ('returningClause' in root.node && root.node.returningClause?.exprs) || []
  let first: SelectStmt = root.node
  while (first.larg) first = first.larg
  return first.targetList ?? []
}

function namesOf({ name, val }: ResTarget): string[] {
  let value = val
  while (value && 'TypeCast' in value) value = value.TypeCast.arg
  let parts: string[] = []
  if (value && 'ColumnRef' in value) parts = partsOf(value.ColumnRef.fields)
  else if (value && 'FuncCall' in value) parts = partsOf(value.FuncCall.funcname).slice(-1)
  else if (value && 'CoalesceExpr' in value) parts = ['coalesce']
  return [name ?? parts.at(-1) ?? '?column?', ...parts.map((_, from) => parts.slice(from).join('.'))]
}
