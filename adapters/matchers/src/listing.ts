import { describeStatement } from '@mayfly/runners'
import type { HistoryEntry } from '@mayfly/session'

const SHOWN_STATEMENTS = 20

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

/** The last few statements, each on an indented line of its own. */
export function listing(statements: readonly HistoryEntry[], limit: number = SHOWN_STATEMENTS): string {
  const lines = statements.slice(-limit).map(describeStatement)
  if (statements.length > limit) lines.unshift(`… ${statements.length - limit} earlier`)
  return lines.map((line) => `\n  ${line}`).join('')
}

export function whatRan(statements: readonly HistoryEntry[]): string {
  return statements.length > 0 ? `${counted(statements.length, 'statement')} ran:${listing(statements)}` : 'None ran.'
}
