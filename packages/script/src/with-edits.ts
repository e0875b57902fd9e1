import { scanStatement } from './scan-statement.ts'
import { type Edit, type Statement, sqlOf } from './statement.ts'

/** A statement with more replacements, which are in order, and with the words that it has after them. */
export function withEdits(statement: Statement, added: Edit[]): Statement {
  if (added.length === 0) return statement
  const kept = statement.edits.filter((old) => !added.some(({ start, end }) => start < old.end && old.start < end))
  const edited = { ...statement, edits: [...kept, ...added].sort((a, b) => a.start - b.start) }
  const words = scanStatement(sqlOf(edited), true).words.map(({ text, start, end }) => ({
    text,
    start: spanAt(start, edited.edits).start,
    end: spanAt(end - 1, edited.edits).end,
  }))
  return { ...edited, words }
}

/** The stretch of the source that a character of the edited text came from. */
function spanAt(index: number, edits: Edit[]): { start: number; end: number } {
  let original = index
  for (const edit of edits) {
    if (original < edit.start) break
    if (original < edit.start + edit.text.length) return edit
    original += edit.end - edit.start - edit.text.length
  }
  return { start: original, end: original + 1 }
}
