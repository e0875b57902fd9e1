import { scanStatement } from '@mayfly/script'
import { isCode, lexemesOf } from '../source/lexemes.ts'
import type { Statement } from '../source/statement.ts'
import type { NodeType } from './paths.ts'

const QUERY_KINDS: Partial<Record<NodeType, string>> = {
  SelectStmt: 'select',
  InsertStmt: 'insert',
  UpdateStmt: 'update',
  DeleteStmt: 'delete',
  MergeStmt: 'merge',
}
const MODIFIERS = '(?:or replace|unique|global|local|temp|temporary|unlogged|recursive|constraint|trusted|procedural) '
const LONG_OBJECTS =
  'materialized view|foreign table|foreign data wrapper|event trigger|text search \\w+|access method|default privileges|user mapping|large object|operator (?:class|family)'
const DEFINITION = new RegExp(`^(create|alter|drop) (?:${MODIFIERS})*(${LONG_OBJECTS}|\\w+)`)
const BEFORE_NAME = /^(if|not|exists|only|concurrently)$/

/** A statement's command in lower case, such as `select` or `create table`. */
export function kindOf({ paths, sql }: Statement): string {
  const known = QUERY_KINDS[paths[0].type]
  if (known) return known
  const words = scanStatement(sql, true).words.map(({ text }) => text)
  return DEFINITION.exec(words.join(' '))?.slice(1).join(' ') ?? words[0]
}

/** The parts of the name that a CREATE, ALTER or DROP is about. Empty for other commands, and if it has no name. */
export function objectNameOf(statement: Statement): string[] {
  const { words } = scanStatement(statement.sql, true)
  const command = DEFINITION.exec(words.map(({ text }) => text).join(' '))?.[0]
  const first = command && words.slice(command.split(' ').length).find(({ text }) => !BEFORE_NAME.test(text))
  if (!first || first.text === 'on') return []
  const code = lexemesOf(statement.sql.slice(first.start), 0).filter(isCode)
  const parts = [code[0].text]
  for (let at = 1; code[at]?.text === '.'; at += 2) parts.push(code[at + 1].text)
  return parts
}

/** Whether it reads or writes rows. PostgreSQL checks the names in such a statement without running it. */
export function isQuery({ paths }: Statement): boolean {
  return paths[0].type in QUERY_KINDS
}
