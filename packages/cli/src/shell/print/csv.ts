import type { Cell, Table } from '../table.ts'

/** `\.` alone would end the data if COPY read it back. */
const NEEDS_QUOTES = /[",\r\n]|^\\\.$|^$/

/** As `COPY … TO stdout (format csv, header)` writes it: an empty string is quoted, which tells it from NULL. */
export function* csvText({ columns, rows }: Table): Generator<string> {
  yield lineOf(columns.map(({ name }) => name))
  for (const row of rows) yield lineOf(row)
}

function lineOf(cells: Cell[]): string {
  const fields = cells.map((cell) =>
    cell !== null && NEEDS_QUOTES.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell,
  )
  return `${fields.join(',')}\n`
}
