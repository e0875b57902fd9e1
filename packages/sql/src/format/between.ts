import { CONTROL_Z, type Part, type Script } from '../source/source.ts'
import type { Token } from '../source/token.ts'
import { tokensBetween } from '../source/tokens.ts'

/** One blank line. */
const MAX_LINE_ENDS = 2
const BLANK = /^[ \t\n\r\f\v]+$/

/** The text between two parts, or before the first or after the last. Comments keep their line and their column. */
export function formatBetween(source: Script, previous: Part | undefined, next: Part | undefined): string {
  const { lineEnd, text } = source
  const tokens = tokensBetween(source, previous?.end ?? 0, next?.start ?? text.length)
  const isBlank = (token: Token): boolean => BLANK.test(token.text)
  if (next?.kind === 'statement' && previous?.kind === 'statement' && tokens.every(isBlank)) {
    return lineEnd.repeat(Math.max(lineEndsIn(tokens[0]?.text ?? ''), 1))
  }
  let result = ''
  for (const [index, token] of tokens.entries()) {
    const isLast = index === tokens.length - 1
    if (!isBlank(token)) {
      result += token.kind === 'comment' ? token.text.trimEnd() : token.text
    } else if (!isLast || next) {
      const count = lineEndsIn(token.text)
      const startsFile = !previous && index === 0
      // A marker is one only at the start of its line, so a comment must not move there.
      const indent = isLast
        ? ''
        : token.text.slice(Math.max(...['\n', '\r'].map((end) => token.text.lastIndexOf(end))) + 1)
      result += startsFile ? indent : count > 0 ? lineEnd.repeat(count) + indent : token.text
    }
  }
  if (next || text.endsWith(CONTROL_Z)) return result
  // An unclosed string or COPY would take the line end into itself.
  const isOpen = tokens.length === 0 && (previous?.kind === 'broken' || previous?.kind === 'data')
  return isOpen || (!previous && !result) ? result : result + lineEnd
}

function lineEndsIn(space: string): number {
  return space.split(/\r\n|\n|\r/, MAX_LINE_ENDS + 1).length - 1
}
