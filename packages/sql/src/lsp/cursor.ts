import { MAX_INPUT_LENGTH, MAX_STATEMENT_LENGTH } from '../limits.ts'
import { isCode, type Lexeme, lexemesOf } from '../source/lexemes.ts'
import { indexAt } from '../source/span.ts'
import { splitPieces } from '../source/split.ts'
import type { Catalog, Table } from './catalog.ts'

/** The statement around the cursor. It is read by the lexer alone, since it is seldom complete while being typed. */
export interface Cursor {
  offset: number
  code: Lexeme[]
  /** How many of them end at or before the cursor. */
  passed: number
  /** The index of the name that the cursor is in or touches, or -1. */
  name: number
}

export const BEFORE_TABLE = /^(from|join|update|into|table|truncate|only|references)$/
const BEFORE_MORE_TABLES = /^(,|using|on)$/

/** Undefined: the cursor is in a string, a comment or something else that is not SQL. */
export function cursorAt(text: string, offset: number): Cursor | undefined {
  if (text.length > MAX_INPUT_LENGTH) return undefined
  const pieces = splitPieces(text, '')
  const piece = pieces[indexAt(pieces, offset)]
  const hasEnded = piece && offset >= piece.end && (piece.kind !== 'statement' || text[piece.end - 1] === ';')
  if (piece && !hasEnded && piece.kind !== 'statement') return undefined
  const start = hasEnded ? piece.end : (piece?.start ?? 0)
  const end = Math.max(piece?.end ?? 0, offset)
  if (end - start > MAX_STATEMENT_LENGTH) return undefined

  const lexemes = lexemesOf(text.slice(start, end), start)
  const before = lexemes[indexAt(lexemes, offset - 1)]
  const isOpen = before && (offset < before.end || !/(.'|\$|\*\/)$/s.test(before.text) || before.text.startsWith('--'))
  if (isOpen && (before.kind === 'string' || before.kind === 'comment')) return undefined
  const code = lexemes.filter(isCode)
  const name = code.findIndex((each) => each.kind === 'name' && each.start <= offset && offset <= each.end)
  return { offset, code, passed: code.filter((each) => each.end <= offset).length, name }
}

/** The names that are joined by dots to the left of this index. */
export function qualifiersOf(code: Lexeme[], index: number): string[] {
  const parts: string[] = []
  for (let at = index; code[at - 1]?.text === '.' && code[at - 2]?.kind === 'name'; at -= 2)
    parts.push(code[at - 2].text)
  return parts.reverse()
}

/** The tables that the statement mentions, by their names and by whatever word follows, which may be an alias. */
export function tablesInScope({ code }: Cursor, catalog: Catalog): Map<string, Table> {
  const scope = new Map<string, Table>()
  for (const [index, { kind, text }] of code.entries()) {
    if (kind !== 'name' || code[index + 1]?.text === '.') continue
    const qualifiers = qualifiersOf(code, index)
    const before = code[index - 2 * qualifiers.length - 1]?.text ?? ''
    const table = (BEFORE_TABLE.test(before) || BEFORE_MORE_TABLES.test(before)) && catalog.table([...qualifiers, text])
    if (!table) continue
    const alias = code[index + (code[index + 1]?.text === 'as' ? 2 : 1)]
    if (!scope.has(text)) scope.set(text, table)
    if (alias?.kind === 'name') scope.set(alias.text, table)
  }
  return scope
}

/** The table that `a.` or `a.b.` refers to. */
export function qualifiedTable(qualifiers: string[], scope: Map<string, Table>, catalog: Catalog): Table | undefined {
  return (qualifiers.length === 1 && scope.get(qualifiers[0])) || catalog.table(qualifiers)
}
