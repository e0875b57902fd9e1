import type { SqlToken } from '../source/token.ts'

export interface Comment {
  text: string
  startsLine: boolean
}

/** A token of code, with what its author put before it. */
export interface Slot {
  token: SqlToken
  /** A keyword in lower case, or punctuation or an operator. Empty for names and values. */
  word: string
  comments: Comment[]
  followsSpace: boolean
  startsLine: boolean
}

export function slotsOf(tokens: SqlToken[]): Slot[] {
  const slots: Slot[] = []
  let comments: Comment[] = []
  let followsSpace = false
  let startsLine = false
  for (const token of tokens) {
    const { kind, text } = token
    if (kind === 'space') {
      followsSpace = true
      startsLine ||= /[\n\r]/.test(text)
    } else if (kind === 'comment') {
      comments.push({ text: text.trimEnd(), startsLine })
      startsLine = false
    } else if (text === ',') {
      // A comma joins what it follows, so a comment in between moves behind it.
      slots.push({ token, word: text, comments: [], followsSpace: false, startsLine: false })
    } else {
      const word = kind === 'keyword' || kind === 'operator' || kind === 'punctuation' ? text.toLowerCase() : ''
      startsLine ||= comments.some((comment) => comment.startsLine)
      slots.push({ token, word, comments, followsSpace, startsLine })
      comments = []
      followsSpace = startsLine = false
    }
  }
  return slots
}
