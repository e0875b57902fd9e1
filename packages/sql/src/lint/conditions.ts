import { type NodePath, upFrom } from '../tree/paths.ts'

const CONDITIONS = new Set(['whereClause', 'havingClause', 'quals', 'joinCondition', 'condition'])

/** Whether the node is at any depth in a WHERE, HAVING, ON or WHEN. */
export function isInCondition(path: NodePath): boolean {
  for (const { key, parent } of upFrom(path)) if (CONDITIONS.has(key) || parent?.type === 'CaseWhen') return true
  return false
}

/** Whether the node is a WHERE, HAVING or ON condition, or one of the terms that AND and OR join into it. */
export function isTerm(path: NodePath): boolean {
  let top = path
  while (top.parent?.type === 'BoolExpr' && top.parent.node.boolop !== 'NOT_EXPR') top = top.parent
  return CONDITIONS.has(top.key)
}

export function isAlternative({ parent }: NodePath): boolean {
  return parent?.type === 'BoolExpr' && parent.node.boolop === 'OR_EXPR'
}
