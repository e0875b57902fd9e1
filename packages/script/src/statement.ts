import type { Position } from '@mayfly/base'
import { advance } from './text/position.ts'

/** Replaces the text from `start` up to `end`. */
export interface Edit {
  start: number
  end: number
  text: string
}

/** A keyword or name: folded to lower case, or with its double quotes if it has them. */
export interface Word {
  text: string
  start: number
  end: number
}

/** One SQL statement of a script. */
export interface Statement {
  kind: 'statement'
  /** As written, from its first token to its semicolon. */
  source: string
  position: Position
  /** What psql changes before sending it, such as variables; in order, as indexes into `source`. */
  edits: Edit[]
  /** Its first words outside parentheses, which tell what kind of statement it is. */
  words: Word[]
  /** The rows of a `COPY … FROM stdin`, in blocks of whole lines. They can be read only until the next statement is. */
  copy?: { position: Position; blocks: Iterable<string> }
}

/** The text to send to the server. */
export function sqlOf({ source, edits }: Statement): string {
  let sql = ''
  let from = 0
  for (const edit of edits) {
    sql += source.slice(from, edit.start) + edit.text
    from = edit.end
  }
  return sql + source.slice(from)
}

/** The statement's words joined by spaces, to match patterns against. */
export function outlineOf({ words }: { words: Word[] }): string {
  return words.map(({ text }) => (text.startsWith('"') ? '""' : text)).join(' ')
}

/** Where in the file an index into `sqlOf(statement)` came from. */
export function positionIn({ source, edits, position }: Statement, index: number): Position {
  let original = index
  for (const { start, end, text } of edits) {
    if (original < start) break
    if (original < start + text.length) return advance(position, source.slice(0, start))
    original += end - start - text.length
  }
  return advance(position, source.slice(0, original))
}
