import type { A_Expr, Node } from 'libpg-query'
import { isSameTree, nodesOf, partsOf } from '../../tree/paths.ts'
import { isAlternative, isTerm } from '../conditions.ts'
import { perStatement, type Rule, tokenAt } from '../rule.ts'

/** For each operator, the signs of left minus right for which it holds. */
const HOLDS_FOR = new Map([
  ['=', [0]],
  ['<>', [-1, 1]],
  ['<', [-1]],
  ['>', [1]],
  ['<=', [-1, 0]],
  ['>=', [0, 1]],
])
const LIKE = /^~~\*?$/

export const tautology: Rule = perStatement(function* (statement, source) {
  for (const path of nodesOf(statement, 'A_Expr')) {
    // `JOIN … ON 1 = 1` is a way to write a lateral or cross join.
    const isPlainJoin = path.key === 'quals' && !('ColumnRef' in (path.node.lexpr ?? {}))
    if (!isAlwaysTrue(path.node) || !isTerm(path) || isPlainJoin) continue
    const effect = isAlternative(path) ? 'so the OR lets every row through' : 'so it filters nothing'
    const message = `This comparison is always true, ${effect}. Remove it, or compare what was meant.`
    yield { ...tokenAt(source, path.node.location ?? statement.start), message }
  }
  for (const path of nodesOf(statement, 'A_Const')) {
    if (!path.node.boolval?.boolval || !isAlternative(path) || !isTerm(path)) continue
    const message = 'OR TRUE is always true, so it lets every row through. Remove it.'
    yield { ...tokenAt(source, path.node.location ?? statement.start), message }
  }
})

function isAlwaysTrue({ kind, name, lexpr, rexpr }: A_Expr): boolean {
  if (!lexpr || !rexpr || !('A_Const' in lexpr || 'ColumnRef' in lexpr)) return false
  if ('A_Const' in lexpr && lexpr.A_Const.isnull) return false
  const [operator] = partsOf(name)
  if (LIKE.test(operator)) return 'A_Const' in lexpr && isSameTree(lexpr, rexpr)
  const signs = kind === 'AEXPR_OP' ? HOLDS_FOR.get(operator) : undefined
  if (!signs) return false
  return signs.includes(isSameTree(lexpr, rexpr) ? 0 : Math.sign(wholeNumberIn(lexpr) - wholeNumberIn(rexpr)))
}

function wholeNumberIn(node: Node): number {
  return 'A_Const' in node && node.A_Const.ival ? (node.A_Const.ival.ival ?? 0) : Number.NaN
}
