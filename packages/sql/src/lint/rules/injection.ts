import type { Statement } from '../../source/statement.ts'
import { isQuery, kindOf } from '../../tree/kind.ts'
import { type NodePath, nodesOf, partsOf, upFrom } from '../../tree/paths.ts'
import { referencesOf } from '../../tree/references.ts'
import { isInCondition } from '../conditions.ts'
import { type Problem, perStatement, type Rule, tokenAt } from '../rule.ts'

export const SLEEPS = /^pg_sleep(_for|_until)?$/
const DESTROYS_SCHEMA = /^(drop |truncate|alter (table|role|user|system)|grant|create (role|user))/
const DESTROYS_ROWS = /^(delete|update)$/
const CATALOG = /^(pg_catalog\.|information_schema\.|pg_[^.]*$)/
const REMEDY = 'as injected SQL does. Pass input as parameters'

/** `…; DROP TABLE users; --`: input that closes a query puts its own statement on the same line. */
export const stackedStatement: Rule = (source) => {
  let previous: Statement | undefined
  function* check(statement: Statement): Generator<Problem> {
    const query = previous
    previous = statement
    if (!query || !isQuery(query) || source.plain.slice(query.end, statement.start).includes('\n')) return
    const kind = kindOf(statement)
    // Two writes on one line are common in set-up code.
    const hidesRest = /^[ \t]*--/.test(source.plain.slice(statement.end))
    const isSuspect = DESTROYS_ROWS.test(kind) && (hidesRest || kindOf(query) === 'select')
    if (!isSuspect && !DESTROYS_SCHEMA.test(kind)) return
    const message = `${kind.toUpperCase()} follows a query on the same line, ${REMEDY}, or give the statement its own line.`
    yield { ...tokenAt(source, statement.start), message }
  }
  return { statement: check }
}

/** A UNION that starts with the application's tables and goes on with the catalogs. */
export const unionProbe: Rule = perStatement(function* (statement, source) {
  if (!nodesOf(statement, 'SelectStmt').some(({ node }) => node.op === 'SETOP_UNION')) return
  const tables = referencesOf(statement)
    .filter(({ kind }) => kind === 'table')
    .map(({ parts, location, path }) => ({ name: parts.join('.'), location, path }))
  const startsWithOwn = new Set<NodePath>()
  const startsWithCatalog = new Set<NodePath>()
  for (const { name, path } of tables) {
    for (const union of unionsAbove(path, 'larg')) (CATALOG.test(name) ? startsWithCatalog : startsWithOwn).add(union)
  }
  for (const { name, location = statement.start, path } of tables) {
    const isProbe = (union: NodePath): boolean => startsWithOwn.has(union) && !startsWithCatalog.has(union)
    if (!CATALOG.test(name) || !unionsAbove(path, 'rarg').some(isProbe)) continue
    yield { ...tokenAt(source, location), message: `A UNION adds rows of ${name} to the result, ${REMEDY}.` }
  }
})

function unionsAbove(path: NodePath, side: 'larg' | 'rarg'): NodePath[] {
  return [...upFrom(path)].flatMap(({ key, parent }) =>
    key === side && parent?.type === 'SelectStmt' && parent.node.op === 'SETOP_UNION' ? [parent] : [],
  )
}

export const sleepInCondition: Rule = perStatement(function* (statement, source) {
  for (const path of nodesOf(statement, 'FuncCall')) {
    const name = partsOf(path.node.funcname).at(-1) ?? ''
    if (!SLEEPS.test(name) || !isInCondition(path)) continue
    const message = `${name}() in a condition reveals data through timing, ${REMEDY}.`
    yield { ...tokenAt(source, path.node.location ?? statement.start), message }
  }
})
