import { loadTarget, type TestDb } from '@mayfly/core'
import type { Diagnostic } from '@mayfly/sql'
import { badArgument, optionsOf } from './arguments.ts'
import type { SqlMatchers } from './sql-matcher-types.ts'
import type { Matcher, Verdict } from './types.ts'

const MAX_SHOWN_SQL = 2000

const tools = (): Promise<typeof import('@mayfly/sql/assertions')> => import('@mayfly/sql/assertions')

/** Apart from the two about validity, they throw on a syntax error, which `.not` must not turn into a pass. */
export const sqlMatchers: Record<keyof SqlMatchers, Matcher> = {
  async toBeValidSql(subject) {
    const sql = sqlIn('toBeValidSql', subject)
    return validity(sql, 'valid', await (await tools()).syntaxFaults(sql))
  },

  async toBeValidIn(subject, db) {
    const sql = sqlIn('toBeValidIn', subject)
    const config = (db as Partial<TestDb> | undefined)?.config
    if (!config) throw badArgument('toBeValidIn', '"db"', 'a test database', db)
    return validity(sql, 'valid in the database', await (await tools()).faultsAgainst(sql, loadTarget(config).connect))
  },

  async toReferenceTables(subject, names, options) {
    const sql = sqlIn('toReferenceTables', subject)
    const wanted = wishOf('toReferenceTables', names, options)
    const { tables } = await (await tools()).extract(sql)
    const found = tables.map((table) => [table])
    return mentions(sql, 'reference', wanted, found)
  },

  async toSelectColumns(subject, names, options) {
    const sql = sqlIn('toSelectColumns', subject)
    const wanted = wishOf('toSelectColumns', names, options)
    return mentions(sql, 'select', wanted, await (await tools()).selectedColumns(sql))
  },

  async toBeStatement(subject, kind) {
    const sql = sqlIn('toBeStatement', subject)
    if (typeof kind !== 'string' || !kind.trim()) throw badArgument('toBeStatement', '"kind"', "like 'select'", kind)
    const wanted = kind.toLowerCase().replace(/[\s_-]+/g, ' ')
    const { kinds } = await (await tools()).extract(sql)
    const pass = kinds.length === 1 && `${kinds[0]} `.startsWith(`${wanted} `)
    return verdict(pass, `be one ${wanted} statement, but it holds ${listOf(kinds)}`, sql)
  },
}

interface Wish {
  names: string[]
  exact: boolean
}

function sqlIn(matcher: string, subject: unknown): string {
  // The queries that knex and Kysely compile, and the entries of `db.history`, have it as a member.
  const sql = typeof subject === 'string' ? subject : (subject as { sql?: unknown } | undefined)?.sql
  if (typeof sql === 'string') return sql
  throw badArgument(matcher, 'the value in expect()', 'SQL text', subject)
}

function wishOf(matcher: string, given: unknown, options: unknown = {}): Wish {
  const { exact = false } = optionsOf(matcher, 'the second argument', options, ['exact'])
  if (typeof exact !== 'boolean') throw badArgument(matcher, '"exact"', 'true or false', exact)
  const names = [given].flat()
  // An empty list can only mean "none at all".
  if (names.every((name) => typeof name === 'string')) return { names, exact: exact || names.length === 0 }
  throw badArgument(matcher, 'the first argument', 'a name or a list of names', given)
}

/** `found` has, for each thing, the names that it goes by. */
function mentions(sql: string, verb: string, { names, exact }: Wish, found: string[][]): Verdict {
  const hasAll = names.every((name) => found.some((aliases) => aliases.includes(name)))
  const hasOthers = found.some((aliases) => !aliases.some((alias) => names.includes(alias)))
  const actual = listOf(found.map(([name]) => name))
  const claim = `${verb} ${exact ? 'exactly ' : ''}${listOf(names)}, but it ${verb}s ${actual}`
  return verdict(hasAll && !(exact && hasOthers), claim, sql)
}

function validity(sql: string, claim: string, faults: Diagnostic[]): Verdict {
  const lines = faults.map(({ line, column, code, message }) => `\n  ${line}:${column} ${code}: ${message}`)
  const outcome = faults.length > 0 ? `PostgreSQL says:${lines.join('')}\nThe SQL` : 'it is'
  return verdict(faults.length === 0, `be ${claim}, but ${outcome}`, sql)
}

function verdict(pass: boolean, claim: string, sql: string): Verdict {
  const shown = sql.length > MAX_SHOWN_SQL ? `${sql.slice(0, MAX_SHOWN_SQL)}…` : sql
  return { pass, message: () => `Expected the SQL ${pass ? 'not ' : ''}to ${claim}:\n${shown.replace(/^/gm, '  ')}` }
}

function listOf(names: string[]): string {
  return names.join(', ') || 'nothing'
}
