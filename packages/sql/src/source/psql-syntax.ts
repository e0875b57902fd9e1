import { scanStatement } from '@mayfly/script'
import { applyEdits } from './span.ts'

/** A colon straight after a value is SQL's own, as in `list[1:n]`. */
const ENDS_VALUE = /[\w\])'"]/

/** Hides variables and backslash commands from the parser, behind SQL of the same length. */
export function maskPsqlSyntax(text: string): string {
  const edits = scanStatement(text, true).marks.flatMap(({ kind, start, end }) => {
    const written = text.slice(start, end)
    if (kind === 'command') return [{ start, end, text: ' '.repeat(written.length) }]
    if (kind === 'escaped') return [{ start, end, text: ` ${written[1]}` }]
    if (ENDS_VALUE.test(text.charAt(start - 1))) return []
    const quote = /['"]/.exec(written)?.[0]
    return [{ start, end, text: quote ? `${quote}_${written.slice(2)}` : written.replace(/[:{?}]/g, '_') }]
  })
  return applyEdits(text, edits)
}

/** Whether the statement uses one of these variables, any of which may stand for a whole clause. */
export function usesVariable(text: string, names: Set<string>): boolean {
  return scanStatement(text, true).marks.some(({ start, end }) => names.has(text.slice(start + 1, end)))
}
