import type { A_Const, Node } from 'libpg-query'
import type { Script } from '../../source/source.ts'
import type { Span } from '../../source/span.ts'
import { nodesOf, partsOf } from '../../tree/paths.ts'
import { isInCondition } from '../conditions.ts'
import type { Fix } from '../diagnostic.ts'
import { perStatement, type Rule, tokenAt } from '../rule.ts'
import { SLEEPS } from './injection.ts'

const COMPARISON = /^(=|<>|<|>|<=|>=)$/
const DANGERS: [RegExp, string][] = [
  [/^(pg_read_(binary_)?file|pg_stat_file|pg_ls_\w*dir|lo_import)$/, "reads the server's files"],
  [/^(lo_export|pg_file_(write|unlink|rename))$/, "changes the server's files"],
  [/^dblink(_exec|_connect(_u)?|_send_query)?$/, 'reaches another server'],
  [/^pg_(terminate|cancel)_backend$/, 'interrupts other sessions'],
  [/^pg_(reload_conf|promote)$/, 'controls the server'],
  [SLEEPS, 'holds its connection and locks while it waits'],
]

export const missingWhere: Rule = perStatement(function* (statement, source) {
  for (const path of statement.paths) {
    if ((path.type !== 'UpdateStmt' && path.type !== 'DeleteStmt') || path.node.whereClause) continue
    const { relname, location = statement.start } = path.node.relation ?? {}
    const harm = path.type === 'UpdateStmt' ? 'UPDATE without WHERE changes' : 'DELETE without WHERE removes'
    const message = `${harm} every row of ${relname}. Add a condition, or WHERE true if all are meant.`
    yield { ...tokenAt(source, path.parent ? location : statement.start), message }
  }
})

export const nullComparison: Rule = perStatement(function* (statement, source) {
  for (const { node } of nodesOf(statement, 'A_Expr')) {
    const { kind, lexpr, rexpr, location = statement.start } = node
    if (kind === 'AEXPR_IN' && rexpr && 'List' in rexpr && rexpr.List.items?.some(nullIn)) {
      if (partsOf(node.name)[0] !== '<>') continue
      yield { ...tokenAt(source, location), message: 'NOT IN is never true when its list holds NULL. Remove the NULL.' }
    }
    if (kind !== 'AEXPR_OP' || !(nullIn(lexpr) ?? nullIn(rexpr))) continue
    const [operator] = partsOf(node.name)
    if (!COMPARISON.test(operator)) continue
    const test = operator === '=' ? 'IS NULL' : 'IS NOT NULL'
    const span = tokenAt(source, location)
    const fix = operator === '=' || operator === '<>' ? nullTest(source, span, nullIn(rexpr), test) : undefined
    yield { ...span, message: `A comparison with NULL is never true. Use ${test}.`, ...(fix && { fix }) }
  }
  for (const { node, parent } of nodesOf(statement, 'CaseWhen')) {
    const constant = parent?.type === 'CaseExpr' && parent.node.arg && nullIn(node.expr)
    const message = 'CASE value WHEN NULL never matches. Use CASE WHEN value IS NULL.'
    if (constant) yield { ...tokenAt(source, constant.location ?? statement.start), message }
  }
})

function nullIn(node: Node | undefined): A_Const | undefined {
  return node && 'A_Const' in node && node.A_Const.isnull ? node.A_Const : undefined
}

function nullTest(source: Script, operator: Span, constant: A_Const | undefined, test: string): Fix | undefined {
  const { location } = constant ?? {}
  if (location === undefined || source.plain.slice(operator.end, location).trim()) return undefined
  const cased = source.plain[location] === 'n' ? test.toLowerCase() : test
  const text = /\s/.test(source.plain[operator.start - 1]) ? cased : ` ${cased}`
  const edit = { start: operator.start, end: tokenAt(source, location).end, text }
  return { title: `Use ${test}`, edits: [edit], safe: false }
}

export const dangerousFunction: Rule = perStatement(function* (statement, source) {
  for (const path of nodesOf(statement, 'FuncCall')) {
    const name = partsOf(path.node.funcname).at(-1) ?? ''
    const danger = DANGERS.find(([pattern]) => pattern.test(name))?.[1]
    if (!danger || (SLEEPS.test(name) && isInCondition(path))) continue
    const message = `${name}() ${danger}. Keep it out of application SQL, or silence this if it is meant.`
    yield { ...tokenAt(source, path.node.location ?? statement.start), message }
  }
  const [root] = statement.paths
  if (root.type === 'CopyStmt' && root.node.is_program) {
    const message = 'COPY with PROGRAM runs a shell command on the server. Use STDIN or STDOUT.'
    yield { ...tokenAt(source, statement.start), message }
  }
})
