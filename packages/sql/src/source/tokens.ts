import { type ScanToken, scanSync } from 'libpg-query'
import { byteOffsets } from './byte-offsets.ts'
import { lexemesOf } from './lexemes.ts'
import { CONTROL_Z, type Script } from './source.ts'
import type { Statement } from './statement.ts'
import type { SqlToken, Token, TokenKind } from './token.ts'
import { markNames } from './word-roles.ts'

/** The library's scanner writes these into its JSON unescaped. */
const CONTROL_CHARACTER = /[^\P{Cc}\t\n\r\x7f-\x9f]/gu
const KINDS: [RegExp, TokenKind][] = [
  [/^(--|\/\*)/, 'comment'],
  [/^\$\d/, 'parameter'],
  [/^(([ebx]|u&)?'|\$)/i, 'string'],
  [/^\.?\d/, 'number'],
  [/^["a-z_\x80-\uffff]/i, 'name'],
  [/^[(),.;[\]]$/, 'punctuation'],
]
const BYTE_ORDER_MARK = /(\ufeff)/

const known = new WeakMap<Statement, SqlToken[]>()

/** Every token of a statement, by PostgreSQL's scanner. `input` is the text that its offsets refer to. */
export function tokensOf(statement: Statement, input: string): SqlToken[] {
  const tokens = known.get(statement) ?? scan(statement, input)
  known.set(statement, tokens)
  return tokens
}

function scan(statement: Statement, input: string): SqlToken[] {
  const { sql, start: offset } = statement
  const indexOf = byteOffsets(sql, offset)
  const tokens: SqlToken[] = []
  let at = offset
  const add = (kind: TokenKind, end: number, keywordClass: number): void => {
    if (end > at) tokens.push({ kind, text: input.slice(at, end), start: at, end, keywordClass })
    at = end
  }
  /** Besides white space, the scanner skips whatever was masked. */
  const skipTo = (to: number): void => {
    for (const { kind, end } of lexemesOf(statement.text.slice(at - offset, to - offset), at)) {
      add(kind === 'space' || kind === 'comment' ? kind : 'command', end, 0)
    }
  }
  for (const token of scanSync(sql.replace(CONTROL_CHARACTER, ' ')).tokens) {
    skipTo(indexOf(token.start))
    const isVariable = input[at] === ':' && token.text[0] !== ':'
    add(isVariable ? 'parameter' : kindOf(token), indexOf(token.end), token.keywordKind)
  }
  skipTo(statement.end)
  markNames(statement, tokens)
  return tokens
}

function kindOf({ text, keywordKind }: ScanToken): TokenKind {
  return keywordKind > 0 ? 'keyword' : (KINDS.find(([pattern]) => pattern.test(text))?.[1] ?? 'operator')
}

/** The tokens of a stretch between two parts: white space, comments and stray semicolons. */
export function tokensBetween({ text, plain }: Script, from: number, to: number): Token[] {
  const tokens: Token[] = []
  const last = text.endsWith(CONTROL_Z) && to === text.length && to > from ? to - 1 : to
  for (const lexeme of lexemesOf(plain.slice(from, last), from)) {
    const kind = lexeme.kind === 'space' || lexeme.kind === 'comment' ? lexeme.kind : 'punctuation'
    const written = text.slice(lexeme.start, lexeme.end)
    let { start } = lexeme
    for (const piece of kind === 'space' ? written.split(BYTE_ORDER_MARK) : [written]) {
      if (piece) tokens.push({ kind, text: piece, start, end: start + piece.length })
      start += piece.length
    }
  }
  if (last < to) tokens.push({ kind: 'space', text: CONTROL_Z, start: last, end: to })
  return tokens
}
