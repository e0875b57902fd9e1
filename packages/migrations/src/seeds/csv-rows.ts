import { pipeline, Readable } from 'node:stream'
import { CsvError, parse } from 'csv-parse'
import { MAX_TEXT_LENGTH } from '../limits.ts'
import { MayflyError } from '../mayfly-error.ts'
import type { Position } from '../text/position.ts'
import { readText, tooLong } from '../text/read-text.ts'
import type { CsvLayout } from './csv-header.ts'

export interface CsvRow {
  /** An empty cell without quotes is null, as in COPY. */
  cells: (string | null)[]
  /** The line that the row starts on. Its `offset` is that of the first row. */
  location: Position
}

/** Streams the rows below the header, leaving out blank ones. */
export async function* readRows({ body, delimiter, padded, columns }: CsvLayout): AsyncGenerator<CsvRow> {
  let line = body.line
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: padded,
    relax_column_count: true,
    max_record_size: MAX_TEXT_LENGTH,
    cast: (value, { quoting }) => (value === '' && !quoting ? null : value),
    // The parser runs ahead of the loop below, so lines are counted here, for its errors' sake.
    on_record: (cells, { lines }) => {
      const location = { ...body, line }
      line = body.line + lines
      return { cells, location } as never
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
