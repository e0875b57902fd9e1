import type { Position } from '@mayfly/base'

const SURROGATE_PAIR = /[\ud800-\udbff][\udc00-\udfff]/g
const LAST_SINGLE_UNIT = 0xffff

export function startOf(file: string): Position {
  return { file, line: 1, column: 1, offset: 0 }
}

/** The position just after `text`, which begins at `from`. */
export function advance(from: Position, text: string): Position {
  let { line, column } = from
  let lineStart = 0
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', lineStart)) {
    line++
    column = 1
    lineStart = at + 1
  }
  column += text.slice(lineStart).replace(SURROGATE_PAIR, ' ').length
  return { file: from.file, line, column, offset: from.offset + text.length }
}

/** Turns a count of characters, which PostgreSQL reports, into a string index. */
export function indexOfCharacter(text: string, characters: number): number {
  let index = 0
  for (let seen = 0; seen < characters && index < text.length; seen++) {
    index += (text.codePointAt(index) ?? 0) > LAST_SINGLE_UNIT ? 2 : 1
  }
  return index
}
