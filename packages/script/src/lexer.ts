import { MAX_COMMAND_LENGTH } from './limits.ts'

export type TokenKind = 'space' | 'word' | 'quoted-name' | 'variable' | 'command' | 'escaped' | 'other'

export interface Token {
  /** Comments count as space. */
  kind: TokenKind
  end: number
}

// A byte-order mark is space where a token could start: joining files leaves them there.
const SPACE = /[ \t\n\r\f\v\ufeff]+|--[^\n\r]*/y
const WORD = /[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*/y
const INERT = /[\d,.=+*<>[\]]+|::/y
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y
const VARIABLE = /:(?:(['"]?)[\w\x80-\uffff]+\1|\{\?[\w\x80-\uffff]+\})/y
const COMMENT_EDGE = /\/\*|\*\//g
const QUOTE_OR_BACKSLASH = /['\\]/g
/** A command's arguments run to the end of the line, or to the next backslash outside quotes. */
const COMMAND = /\\(?:'(?:\\.|[^'\\\n])*'|"[^"\n]*"|[^\\\n])*(?:\\\\)?/y

/** Reads the token at `at`, telling apart only what decides where a statement ends. An unclosed one takes the rest. */
export function readToken(text: string, at: number, standardStrings: boolean): Token {
  const token = (kind: TokenKind, end: number): Token => ({ kind, end })
  switch (text[at]) {
    case "'":
      return token('other', standardStrings ? quoteEnd(text, at) : escapeStringEnd(text, at))
    case '"':
      return token('quoted-name', quoteEnd(text, at))
    case '$':
      return token('other', dollarQuoteEnd(text, at))
    case '/':
      return text[at + 1] === '*' ? readComment(text, at) : token('other', at + 1)
    case '\\':
      if (text[at + 1] === ';' || text[at + 1] === ':') return token('escaped', at + 2)
      return token('command', at + matchEnd(COMMAND, text.slice(at, at + MAX_COMMAND_LENGTH), 0))
    case ':': {
      const end = matchEnd(VARIABLE, text, at)
      if (end) return token('variable', end)
    }
  }
  const spaceEnd = matchEnd(SPACE, text, at)
  if (spaceEnd) return token('space', spaceEnd)
  const wordEnd = matchEnd(WORD, text, at)
  if (!wordEnd) return token('other', matchEnd(INERT, text, at) || at + 1)
  const isEscapeString = wordEnd === at + 1 && text[wordEnd] === "'" && (text[at] === 'E' || text[at] === 'e')
  return isEscapeString ? token('other', escapeStringEnd(text, wordEnd)) : token('word', wordEnd)
}

/** Where a match at `at` ends, or 0 without one. */
function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at
  return pattern.test(text) ? pattern.lastIndex : 0
}

function quoteEnd(text: string, at: number): number {
  const quote = text.charAt(at)
  let close = text.indexOf(quote, at + 1)
  while (close >= 0 && text[close + 1] === quote) close = text.indexOf(quote, close + 2)
  return close < 0 ? text.length : close + 1
}

function escapeStringEnd(text: string, at: number): number {
  for (let next = at + 1; ; ) {
    const end = matchEnd(QUOTE_OR_BACKSLASH, text, next)
    if (!end) return text.length
    next = text[end - 1] === '\\' || text[end] === "'" ? end + 1 : continuationEnd(text, end)
    if (!next) return end
  }
}

/** A string that starts on a later line, with only space between, continues the one before, and keeps its escapes. */
function continuationEnd(text: string, at: number): number {
  let end = at
  for (let next = at; next; next = matchEnd(SPACE, text, end)) end = next
  return text[end] === "'" && /[\n\r]/.test(text.slice(at, end)) ? end + 1 : 0
}

function dollarQuoteEnd(text: string, at: number): number {
  const bodyStart = matchEnd(DOLLAR_QUOTE, text, at)
  if (!bodyStart) return at + 1
  const delimiter = text.slice(at, bodyStart)
  const close = text.indexOf(delimiter, bodyStart)
  return close < 0 ? text.length : close + delimiter.length
}

function readComment(text: string, at: number): Token {
  let depth = 0
  for (let end = matchEnd(COMMENT_EDGE, text, at); end; end = matchEnd(COMMENT_EDGE, text, end)) {
    depth += text[end - 1] === '*' ? 1 : -1
    if (depth === 0) return { kind: 'space', end }
  }
  // Not space, so that the server sees it and reports it.
  return { kind: 'other', end: text.length }
}
