import { inspect } from 'node:util'
import { messageOf } from '@mayfly/base'
import type { HistoryEntry } from '@mayfly/session'
import type { Answer } from './stage/commands.ts'

const TOTAL_WIDTH = 112
const MIN_COLUMN_WIDTH = 28
const GAP = '   '
const MAX_SQL_LENGTH = 200
const MAX_VALUE_LENGTH = 60
/** A longer table keeps its start and its end. */
const MAX_ROWS = 60

export interface Row {
  column: number
  /** Each starts on a new line. */
  lines: string[]
}

export function formatTable(headings: string[], rows: Row[]): string {
  const most = Math.max(MIN_COLUMN_WIDTH, Math.floor(TOTAL_WIDTH / headings.length) - GAP.length)
  const numbered = rows.map(({ column, lines }, index) => ({
    number: String(index + 1),
    column,
    lines: lines.flatMap((line) => wrap(line, most)),
  }))
  const shown = numbered.filter((_, index) => index < MAX_ROWS / 2 || index >= rows.length - MAX_ROWS / 2)
  const widths = headings.map((heading, at) =>
    Math.max(
      heading.length,
      ...shown.flatMap(({ column, lines }) => (column === at ? lines.map(({ length }) => length) : [])),
    ),
  )
  const line = (number: string, cells: string[]): string =>
    [number.padStart(String(rows.length).length + 1), ...cells.map((cell, at) => cell.padEnd(widths[at]))]
      .join(GAP)
      .trimEnd()
  const body = shown.flatMap(({ number, column, lines }, index) => [
    ...(index === MAX_ROWS / 2 && rows.length > MAX_ROWS ? [line('…', [])] : []),
    ...lines.map((text, at) =>
      line(
        at === 0 ? number : '',
        headings.map((_, each) => (each === column ? text : '')),
      ),
    ),
  ])
  return [line('', headings), ...body].join('\n')
}

export function showStatement({ sql, params }: Pick<HistoryEntry, 'sql' | 'params'>): string[] {
  const text = sql.length > MAX_SQL_LENGTH ? `${sql.slice(0, MAX_SQL_LENGTH)}…` : sql
  if (params.length === 0) return [text]
  const values = showValue([...params])
  return text.length + values.length < TOTAL_WIDTH / 2 - GAP.length ? [`${text} ${values}`] : [text, values]
}

export function showAnswer({ error, rowCount, firstRow }: Answer): string[] {
  if (error) return [`-> ${error.code} ${error.message}`]
  if (rowCount === null) return []
  const count = `${rowCount} ${rowCount === 1 ? 'row' : 'rows'}`
  return [
    `-> ${firstRow ? `${count}: ${firstRow.map((cell) => cell ?? 'NULL').join(', ')}${rowCount > 1 ? ' …' : ''}` : count}`,
  ]
}

export function showResult(result: PromiseSettledResult<unknown>): string {
  if (result.status === 'rejected') return `threw: ${messageOf(result.reason)}`
  const { value } = result
  return value === undefined || typeof value === 'object' ? 'returned' : `returned ${showValue(value)}`
}

function showValue(value: unknown): string {
  return inspect(value, { breakLength: Infinity, compact: true, maxStringLength: MAX_VALUE_LENGTH })
}

function wrap(text: string, width: number): string[] {
  const plain = text
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .slice(0, 2 * MAX_SQL_LENGTH)
  return plain.match(new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S{${width}}`, 'g')) ?? ['']
}
