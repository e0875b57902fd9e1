/** goose and sql-migrate know nothing of SQL's quoting: between their own markers, a line that ends in a semicolon ends a query. */

import { advance, type Statement } from '@mayfly/script'
import type { Objection } from '../migration.ts'
import { refused } from '../objections.ts'
import type { Section } from '../sections.ts'
import { statementsOf } from '../transactions.ts'

export interface LineSplitter {
  name: string
  /** What its markers start with. */
  prefix: string
  /** The lines that may follow the last query. */
  trailing: RegExp
}

/**
 * What goes wrong when the tool cuts a section that is outside StatementBegin and StatementEnd. Comments at
 * its end are harmless if a block follows, since they are sent with it.
 */
export function* splittingObjections(
  { script, text }: Section,
  { name, prefix, trailing }: LineSplitter,
  blockFollows: boolean,
): Generator<Objection> {
  const wrap = `Put "${prefix} StatementBegin" above it and "${prefix} StatementEnd" below it.`
  const { start } = script
  let last: Statement | undefined
  let passed = 0
  function* commentsUpTo(end: number): Generator<Objection> {
    for (const comment of text.slice(passed, end).matchAll(/--.*|\/\*[\s\S]*?\*\//g)) {
      if (!isCut(comment[0])) continue
      const message = `${name} cuts this comment at a line that ends in a semicolon. Start its lines with -- instead.`
      yield refused(message, advance(start, text.slice(0, passed + comment.index)))
    }
  }
  for (const statement of statementsOf([script])) {
    const { source, position } = statement
    if (position.file !== start.file) continue
    yield* commentsUpTo(position.offset - start.offset)
    if (isCut(source))
      yield refused(`${name} cuts this statement at each line that ends in a semicolon. ${wrap}`, position)
    passed = position.offset - start.offset + source.length
    last = statement
  }
  yield* commentsUpTo(text.length)

  const lines = text.split('\n')
  const lastCut = lines.findLastIndex(endsInSemicolon)
  const stray = lines.findIndex((line, index) => index > lastCut && !trailing.test(line))
  if (stray < 0) return
  const location = advance(
    start,
    lines
      .slice(0, stray)
      .map((line) => `${line}\n`)
      .join(''),
  )
  if (last && passed > location.offset - start.offset) {
    yield refused(
      `${name} needs a semicolon at the end of this statement's last line. Add one, with a space before any comment.`,
      last.position,
    )
  } else if (!blockFollows) {
    yield refused(
      `${name} takes this for a statement that never ends. Start the line with "-- ", or remove it.`,
      location,
    )
  }
}

function isCut(text: string): boolean {
  return text.split('\n').slice(0, -1).some(endsInSemicolon)
}

/** As both tools have it: the last word before any word that starts with `--`. */
function endsInSemicolon(line: string): boolean {
  const comment = line.search(/(^|\s)--/)
  return (comment < 0 ? line : line.slice(0, comment)).trimEnd().endsWith(';')
}
