import { pipeline, Readable } from 'node:stream'
import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import { MAX_TEXT_LENGTH, readText, tooLong } from '@mayfly/script'
import { CsvError, type Options, parse } from 'csv-parse'
import { parse as parseSync } from 'csv-parse/sync'
import type { CsvLayout } from './csv-header.ts'

export interface CsvRow {
  /** An empty cell without quotes is null, as in COPY. */
  cells: (string | null)[]
  /** Exact to the line: `offset` stays that of the first row. */
  location: Position
}

/** Streams the rows below the header, leaving out blank ones. */
export async function* readRows(layout: CsvLayout): AsyncGenerator<CsvRow> {
  const { body, delimiter, columns } = layout
  let line = body.line
  const parser = parse({
    ...dialectOf(layout),
    raw: true,
    // The parser runs ahead of the loop below, so lines are counted here, for its errors' sake.
    on_record(parsed, { lines }) {
      const { record, raw } = parsed as unknown as { record: string[]; raw: string }
      const row: CsvRow = { cells: markNulls(record, raw, layout), location: { ...body, line } }
      line = body.line + lines
      return row as never
    },
  })
  // A failure of either stream reaches the loop through the parser.
  pipeline(Readable.from(textFrom(body)), parser, () => {})
  const width = columns.findLastIndex(Boolean) + 1
  try {
    for await (const row of parser as AsyncIterable<CsvRow>) {
      const { cells, location } = row
      if (cells.every(isBlank) && !(width === 1 && cells[0] === '')) continue
      if (cells.length < width || cells.some((cell, index) => !columns[index] && !isBlank(cell))) {
        const named = columns.filter(Boolean).length
        const message = `The row has ${cells.length} cells, but the header names ${named} columns. Give each column one cell, and quote values that contain ${JSON.stringify(delimiter)}.`
        throw new MayflyError('MAYFLY_CSV_SYNTAX', message, { location })
      }
      yield row
    }
  } catch (cause) {
    if (!(cause instanceof CsvError)) throw cause
    const location = { ...body, line }
    if (cause.code === 'CSV_MAX_RECORD_SIZE') throw tooLong('The row', location)
    const message = 'The row has a stray or unclosed quote. Put the whole value in quotes, and double those inside it.'
    throw new MayflyError('MAYFLY_CSV_SYNTAX', message, { cause, location })
  }
}

function dialectOf({ delimiter, padded }: CsvLayout): Options {
  return {
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: padded,
    relax_column_count: true,
    max_record_size: MAX_TEXT_LENGTH,
  }
}

/** Asking the parser which cells were quoted is several times slower, so it is asked only about rows where it matters. */
function markNulls(record: string[], raw: string, layout: CsvLayout): (string | null)[] {
  if (!record.includes('') || !raw.includes('""')) return record.map((cell) => cell || null)
  const quoted: boolean[] = []
  parseSync(raw, { ...dialectOf(layout), skip_empty_lines: true, cast: (_cell, { quoting }) => quoted.push(quoting) })
  // A program that quotes even headers and numbers has no way to write NULL but "".
  const hasNumbers = layout.columns.some((column) => column?.kind === 'integer' || column?.kind === 'decimal')
  const quotesNull = layout.quoted && hasNumbers && quoted.every(Boolean)
  return record.map((cell, index) => {
    const isEmptyText = quoted[index] && !(quotesNull && layout.columns[index]?.nullable)
    return cell || (isEmptyText ? '' : null)
  })
}

function isBlank(cell: string | null): boolean {
  return !cell?.trim()
}

function* textFrom({ file, offset }: Position): Generator<string> {
  let skip = offset
  for (const chunk of readText(file)) {
    if (skip < chunk.length) yield chunk.slice(skip)
    skip = Math.max(skip - chunk.length, 0)
  }
}
