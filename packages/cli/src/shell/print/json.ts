import type { Table } from '../table.ts'

/** One line: an array with an object for each row. Columns keep their order, and as in `row_to_json`, repeated names. */
export function* jsonText({ columns, rows }: Table): Generator<string> {
  const keys = columns.map(({ name }) => JSON.stringify(name))
  yield '['
  for (const [index, row] of rows.entries()) {
    yield `${index > 0 ? ',' : ''}{${row.map((cell, column) => `${keys[column]}:${JSON.stringify(cell)}`).join(',')}}`
  }
  yield ']\n'
}
