import { readToken } from '@mayfly/script'
import type { Span } from './span.ts'

/** A rough token, from the splitter's lexer. It is quick, and copes with SQL that the parser rejects. */
export interface Lexeme extends Span {
  kind: 'name' | 'string' | 'comment' | 'space' | 'other'
  /** A name is as PostgreSQL reads it: folded, or without its quotes. */
  text: string
}

const PUNCTUATION = /[,.=+*<>[\]]/
const NUMBER = /\d+/y
const STRING = /^(e?'|\$[^$]*\$)/i

/** The lexemes of `text`, which is at `offset` in the input. */
export function lexemesOf(text: string, offset: number): Lexeme[] {
  const lexemes: Lexeme[] = []
  for (let at = 0; at < text.length; ) {
    const { kind, end } = read(text, at)
    const written = text.slice(at, end)
    const isName = kind === 'word' || kind === 'quoted-name'
    lexemes.push({
      kind: isName ? 'name' : kindOf(written, kind === 'space'),
      text: isName ? nameIn(written) : written,
      start: offset + at,
      end: offset + end,
    })
    at = end
  }
  return lexemes
}

/** The splitter would take digits and punctuation together. */
function read(text: string, at: number): ReturnType<typeof readToken> {
  if (PUNCTUATION.test(text[at])) return { kind: 'other', end: at + 1 }
  NUMBER.lastIndex = at
  return NUMBER.test(text) ? { kind: 'other', end: NUMBER.lastIndex } : readToken(text, at, true)
}

function kindOf(written: string, isSpace: boolean): Lexeme['kind'] {
  if (written.startsWith('--') || written.startsWith('/*')) return 'comment'
  if (isSpace) return 'space'
  return STRING.test(written) ? 'string' : 'other'
}

export function isCode({ kind }: { kind: string }): boolean {
  return kind !== 'space' && kind !== 'comment'
}

/** PostgreSQL folds only the ASCII letters of a name. */
export function nameIn(written: string): string {
  if (written.startsWith('"')) return written.slice(1).replace(/"$/, '').replaceAll('""', '"')
  return written.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())
}
