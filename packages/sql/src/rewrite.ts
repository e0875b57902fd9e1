import { fieldsOf, invalid } from './options/invalid.ts'
import { describeStatements, type ParsedStatement } from './parse.ts'
import { isCode, nameIn } from './source/lexemes.ts'
import { quoteName } from './source/quote-name.ts'
import { readValidSource } from './source/source.ts'
import { applyEdits, type Edit, indexAt } from './source/span.ts'
import type { Statement } from './source/statement.ts'
import type { SqlToken } from './source/token.ts'
import { tokensOf } from './source/tokens.ts'
import { nodesOf } from './tree/paths.ts'
import { type Reference, referencesOf } from './tree/references.ts'

/** A dot qualifies a table or function. For a name that holds a dot, give its parts as a list. */
export type NewName = string | string[]

/** New names by old ones, as `extract` lists them, or a function that gives `undefined` to keep one. */
export type Renaming = Record<string, NewName> | ((name: string) => NewName | undefined)

/** What `rewrite` changes. */
export interface RewriteOptions {
  /** New names for tables. */
  tables?: Renaming
  /** Without a schema to consult, a column is renamed whichever table it belongs to. */
  columns?: Renaming
  /** New names for functions. */
  functions?: Renaming
  /** Gives the text to put in place of a statement and its semicolon, or `undefined` to keep it. */
  statements?(statement: ParsedStatement, index: number): string | undefined | Promise<string | undefined>
}

const OPTIONS = { table: 'tables', column: 'columns', function: 'functions' } as const
/** What stands before a name that the tree does not place. Aliases and the names of indexes follow other words. */
const INTRODUCES: Record<Reference['kind'], RegExp> = {
  table: /^(table|view|exists|on|column|,)$/i,
  column: /^(\(|,|column|drop|alter|rename|exists|of)$/i,
  function: /^(function|procedure|exists|,)$/i,
}

/**
 * Replaces chosen names or statements, and leaves every other character alone. New names are quoted as needed.
 *
 * @example
 * await rewrite('select * from users -- all users', { tables: { users: 'app.people' } })
 * // 'select * from app.people -- all users'
 */
export async function rewrite(sql: string, options: RewriteOptions): Promise<string> {
  const given = fieldsOf('The options', options, [...Object.values(OPTIONS), 'statements'])
  for (const [key, value] of Object.entries(given)) {
    const mayBeTable = key !== 'statements' && typeof value === 'object' && value !== null
    if (value === undefined || typeof value === 'function' || mayBeTable) continue
    throw invalid(`"${key}"`, key === 'statements' ? 'a function' : 'an object or a function', value)
  }
  const source = await readValidSource(sql)
  const edits: Edit[][] = []
  for (const [index, described] of describeStatements(source).entries()) {
    const text = await options.statements?.(described, index)
    if (text === undefined) edits.push(renamesIn(source.statements[index], sql, options))
    else if (typeof text === 'string') edits.push([{ ...described.span, text }])
    else throw invalid('What "statements" returns', 'a string or undefined', text)
  }
  return applyEdits(sql, edits.flat())
}

function renamesIn(statement: Statement, sql: string, options: RewriteOptions): Edit[] {
  const code = tokensOf(statement, sql).filter(isCode)
  const aliases = new Set(nodesOf(statement, 'Alias').map(({ node }) => node.aliasname))
  const references = referencesOf(statement)
  const edits = new Map<number, Edit>()
  const replace = (first: number, count: number, parts: string[]): void => {
    const { start } = code[first]
    edits.set(start, { start, end: code[first + 2 * (count - 1)].end, text: parts.map(quoteName).join('.') })
  }
  /** A column may be qualified by its table's name, with or without the schema. */
  const qualifiers = new Map<string, string[]>()
  const unplaced = unplacedNames(code)
  const searched = new Set<string>()

  for (const reference of references) {
    const { kind, parts, location } = reference
    const own = kind === 'column' ? parts.slice(-1) : parts
    const renamed = own[0] === '*' ? undefined : newName(options[OPTIONS[kind]], own.join('.'), kind !== 'column')
    if (!renamed) continue
    if (kind === 'table') {
      qualifiers.set(parts.join('.'), renamed)
      if (aliases.has(parts.at(-1))) qualifiers.delete(parts[parts.length - 1])
      else qualifiers.set(parts[parts.length - 1], renamed.slice(-1))
    }
    const key = `${kind} ${parts}`
    if (location === undefined && searched.has(key)) continue
    if (location === undefined) searched.add(key)
    for (const first of placesOf(reference, code, unplaced))
      replace(first + 2 * (parts.length - own.length), own.length, renamed)
  }
  for (const { kind, parts, location } of references) {
    const renamed = kind === 'column' && qualifiers.get(parts.slice(0, -1).join('.'))
    if (renamed && location !== undefined) replace(indexAt(code, location), parts.length - 1, renamed)
  }
  return [...edits.values()]
}

/** The indexes of the names that the tree does not place, by those names. */
function unplacedNames(code: SqlToken[]): Map<string, number[]> {
  const places = new Map<string, number[]>()
  for (const [index, { kind, role, text }] of code.entries()) {
    if (kind !== 'name' || role) continue
    const indexes = places.get(nameIn(text)) ?? []
    indexes.push(index)
    places.set(nameIn(text), indexes)
  }
  return places
}

/** The indexes of the tokens at which the name starts. */
function placesOf({ kind, parts, location }: Reference, code: SqlToken[], unplaced: Map<string, number[]>): number[] {
  if (location !== undefined) return [indexAt(code, location)]
  const spells = (first: number): boolean => parts.every((part, at) => nameIn(code[first + 2 * at].text) === part)
  return (unplaced.get(parts[parts.length - 1]) ?? [])
    .map((last) => last - 2 * (parts.length - 1))
    .filter((first) => first > 0 && spells(first) && INTRODUCES[kind].test(code[first - 1].text))
}

function newName(renaming: Renaming = {}, name: string, mayBeQualified: boolean): string[] | undefined {
  const given = typeof renaming === 'function' ? renaming(name) : Object.hasOwn(renaming, name) ? renaming[name] : name
  if (given === undefined || given === name) return undefined
  const parts = typeof given === 'string' && mayBeQualified ? given.split('.') : [given].flat()
  const isName = (part: unknown): boolean => typeof part === 'string' && /^[^\0]+$/.test(part)
  if (parts.length > 0 && parts.every(isName)) return parts
  throw invalid(`The new name for "${name}"`, 'a name, or a list of its parts', given)
}
