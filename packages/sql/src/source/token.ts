import type { Span } from './span.ts'

/**
 * A `keyword` acts as one: a column called `name` is a `name`, and so is a type. A `parameter` is `$1` or `:id`.
 * A `command` is one of psql's, and `data` is the rows of a COPY.
 */
export type TokenKind =
  | 'keyword'
  | 'name'
  | 'string'
  | 'number'
  | 'parameter'
  | 'operator'
  | 'punctuation'
  | 'comment'
  | 'space'
  | 'command'
  | 'data'

/** A piece of the input, exactly as it is written. */
export interface Token extends Span {
  /** What sort of token it is. */
  kind: TokenKind
  /** As it is written. */
  text: string
}

/** A token of a statement, with what the scanner and the tree say about it. */
export interface SqlToken extends Token {
  /** PostgreSQL's class for the word, even where it serves as a name. 0: not a keyword. */
  keywordClass: number
  /** What the tree says that the name is part of. */
  role?: 'table' | 'column' | 'call' | 'type'
}
