import { readToken, type TokenKind } from './lexer.ts'
import { outlineOf, type Word } from './statement.ts'

/** A piece of psql's own syntax inside a statement. */
export interface Mark {
  kind: TokenKind
  start: number
  end: number
}

export interface Scan {
  /** Just after the semicolon, or after the last token if there is none. */
  end: number
  terminated: boolean
  words: Word[]
  marks: Mark[]
}

/** Enough to classify any statement, without keeping every word of a long one. */
const MAX_WORDS = 48
const ROUTINE = /^create (or replace )?(function|procedure) /

/** Finds the end of the statement that `text` starts with: a semicolon outside parentheses and `BEGIN ATOMIC` bodies. */
export function scanStatement(text: string, standardStrings: boolean): Scan {
  const scan: Scan = { end: 0, terminated: false, words: [], marks: [] }
  let parentheses = 0
  let inBody = false
  let previous = ''
  for (let at = 0; at < text.length && !scan.terminated; ) {
    const start = at
    const { kind, end } = readToken(text, start, standardStrings)
    at = end
    if (kind === 'space') continue
    scan.end = end
    let current = text.charAt(start)

    if (kind === 'variable' || kind === 'command' || kind === 'escaped') scan.marks.push({ kind, start, end })
    else if (current === '(') parentheses++
    else if (current === ')') parentheses = Math.max(parentheses - 1, 0)
    else if (current === ';') scan.terminated = parentheses === 0 && !inBody

    if (parentheses === 0 && (kind === 'word' || kind === 'quoted-name' || kind === 'variable')) {
      current = kind === 'word' ? text.slice(start, end).toLowerCase() : text.slice(start, end)
      if (scan.words.length < MAX_WORDS) scan.words.push({ text: current, start, end })
      if (!inBody && previous === 'begin' && current === 'atomic' && ROUTINE.test(outlineOf(scan))) {
        inBody = true
        current = ';'
      } else if (inBody && previous === ';' && current === 'end') {
        // Only a body's END stands where a statement would start, which tells it from CASE's END and from a label.
        inBody = false
      }
    }
    previous = current
  }
  return scan
}
