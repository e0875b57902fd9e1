import type { NodePath, NodeType } from '../tree/paths.ts'
import { isCode } from './lexemes.ts'
import { indexAt } from './span.ts'
import type { Statement } from './statement.ts'
import type { SqlToken } from './token.ts'

/** PostgreSQL's classes from this one up cannot name a table or column without quotes. */
const RESERVED_CLASSES = 3
const ROLES: Partial<Record<NodeType, SqlToken['role']>> = {
  RangeVar: 'table',
  ColumnRef: 'column',
  ColumnDef: 'column',
  FuncCall: 'call',
  TypeName: 'type',
}
const CONTINUES_TYPE = /^(precision|varying|character|char|zone)$/i
/** Fields of the tree that hold a keyword's own text, or text that is no name. */
const NOT_NAMES = new Set(['defname', 'priv_name', 'comment', 'filename', 'payload', 'gid'])
/** Keywords that stay so though the statement also has a name like their second word. */
const PHRASE = /^((primary|foreign) key|no action|(alter|create|drop) \w+|time zone|owner to|data type|on commit)$/

/** The scanner calls a column named `name` a keyword. This corrects such tokens, by the tree. */
export function markNames(statement: Statement, tokens: SqlToken[]): void {
  const code = tokens.filter(isCode)
  const unplaced = new Set<string>()
  for (const path of statement.paths) {
    const role = roleOf(path)
    const { location = -1 } = path.node as { location?: number }
    const index = role ? indexAt(code, location) : -1
    if (role && code[index]?.start === location) markChain(code, index, role)
    else for (const name of namesIn(path)) unplaced.add(name)
  }
  for (const [index, token] of code.entries()) {
    if (token.kind !== 'keyword' || index === 0) continue
    const [before, word, after] = [code[index - 1], token, code[index + 1]].map((each) => each?.text.toLowerCase())
    const mayBeName = token.keywordClass < RESERVED_CLASSES ? !PHRASE.test(`${before} ${word}`) : before === 'as'
    const isNationalPrefix = word === 'n'
    if (before === '.' || after === '.' || isNationalPrefix || (mayBeName && unplaced.has(word))) token.kind = 'name'
  }
}

function roleOf(path: NodePath): SqlToken['role'] {
  // The grammar turns AT TIME ZONE, LIKE … ESCAPE and the like into calls, placed at their keyword.
  if (path.type === 'FuncCall' && path.node.funcformat !== 'COERCE_EXPLICIT_CALL') return undefined
  if (path.type === 'ResTarget') return isAssigned(path) ? 'column' : undefined
  return ROLES[path.type]
}

/** Whether a `ResTarget` names a column that is written to, and not one of the result. */
export function isAssigned({ key, parent }: NodePath): boolean {
  return key === 'cols' || (key === 'targetList' && parent?.type !== 'SelectStmt')
}

function markChain(code: SqlToken[], first: number, role: SqlToken['role']): void {
  const mark = (token: SqlToken | undefined): void => {
    if (token?.kind === 'keyword' || token?.kind === 'name') Object.assign(token, { kind: 'name', role })
  }
  let last = first
  while (code[last + 1]?.text === '.') last += 2
  if (role === 'call' && (code[last + 1]?.text !== '(' || /^(i?like|similar|to)$/i.test(code[last].text))) return
  for (let index = first; index <= last; index += 2) mark(code[index])
  if (role !== 'type') return
  while (CONTINUES_TYPE.test(code[last + 1]?.text ?? '')) mark(code[++last])
  // Past the precision of `timestamp(3) with time zone`.
  if (code[last + 1]?.text === '(') last += '(3)'.length
  const zone = code.slice(last + 1, last + 4)
  if (/^with(out)? time zone$/i.test(zone.map(({ text }) => text).join(' '))) zone.forEach(mark)
}

function namesIn({ type, node, parent }: NodePath): string[] {
  if (type === 'String' && parent && (parent.type === 'DefElem' || ROLES[parent.type])) return []
  return Object.entries(node).flatMap(([field, value]) =>
    typeof value === 'string' && !NOT_NAMES.has(field) ? [value] : [],
  )
}
