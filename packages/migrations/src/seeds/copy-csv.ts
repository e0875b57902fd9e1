import type { Position } from '@mayfly/base'
import { startOf } from '@mayfly/script'
import pg from 'pg'
import { copyIn } from '../apply/copy-in.ts'
import { failedCopyRow, withLocation } from '../apply/database-error.ts'
import type { Progress } from '../progress.ts'
import { CellReader } from './cell-reader.ts'
import { type CsvLayout, readLayout } from './csv-header.ts'
import { readRows } from './csv-rows.ts'
import type { Table } from './tables.ts'

const BLOCK_LENGTH = 64 * 1024
const NULL_MARKER = '\\N'
const DEFAULT_MARKER = '\\D'
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' }

/** Streams a CSV file into its table as one COPY, so rows may refer to later rows of the same file. */
export async function copyCsv(client: pg.Client, file: string, table: Table, progress: Progress): Promise<void> {
  const layout = readLayout(file, table)
  const columns = layout.columns.filter((column) => column !== undefined).filter(({ generated }) => !generated)
  const readers = columns.map((column) => new CellReader(layout, column))
  let reached = layout.body

  async function* blocks(): AsyncGenerator<string> {
    let block = ''
    for await (const { cells, location } of readRows(layout)) {
      const fields: string[] = []
      for (const reader of readers) {
        const value = await reader.read(cells, location)
        if (value === null) fields.push(reader.column.defaultsWhenEmpty ? DEFAULT_MARKER : NULL_MARKER)
        else fields.push(value.replace(/[\\\n\r\t]/g, (character) => ESCAPES[character] ?? character))
      }
      block += `${fields.join('\t')}\n`
      reached = location
      if (block.length < BLOCK_LENGTH) continue
      yield block
      block = ''
      progress.reached(reached)
    }
    if (block) yield block
  }

  const names = columns.map(({ name }) => pg.escapeIdentifier(name)).join(', ')
  const usesDefaults = columns.some((column) => column.defaultsWhenEmpty)
  const options = usesDefaults ? ` (default ${pg.escapeLiteral(DEFAULT_MARKER)})` : ''
  try {
    await copyIn(client, `copy ${table.sqlName} (${names}) from stdin${options}`, blocks())
  } catch (error) {
    throw withLocation(error, await locateRow(layout, failedCopyRow(error)))
  }
  progress.statementDone(reached)
}

/** Blank rows and line breaks in cells make rows and lines differ. Reading again is cheaper than remembering them all. */
async function locateRow(layout: CsvLayout, row: number | undefined): Promise<Position> {
  let count = 0
  if (row) for await (const { location } of readRows(layout)) if (++count === row) return location
  return startOf(layout.body.file)
}
