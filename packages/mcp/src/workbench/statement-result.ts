import { copyIn } from '@mayfly/migrations/tooling'
import { type Statement, sqlOf } from '@mayfly/script'
import pg from 'pg'
import type { Arguments } from '../calls.ts'
import { MAX_ANSWER_LENGTH } from '../limits.ts'
import { lengthOf, shortened } from './answers.ts'

/** Leaves room in an answer for other statements, and for an error. */
const MAX_RESULT_LENGTH = MAX_ANSWER_LENGTH / 2
const MAX_NOTICES = 20
const AS_TEXT = { getTypeParser: () => (text: string) => text }

type Row = Array<string | null>

export interface StatementResult {
  line: number
  /** Such as "INSERT 0 1". */
  command?: string
  columns?: string[]
  rows?: Row[]
  omittedRows?: number
  notices?: string[]
  omittedNotices?: number
}

/** Runs a statement to its end, since stopping at the last row wanted would leave its effects half done. */
export async function resultOf(
  client: pg.Client,
  statement: Statement,
  { params, maxRows }: Pick<Arguments, 'params'> & { maxRows: number },
): Promise<StatementResult> {
  const result: StatementResult = { line: statement.position.line }
  let room = MAX_RESULT_LENGTH
  const fits = (value: unknown): boolean => {
    room -= lengthOf(value) + ','.length
    return room >= 0
  }
  const addRow = (cells: Row): void => {
    result.rows ??= []
    const row = result.rows.length < maxRows && room >= 0 && cells.map((cell) => cell && shortened(cell))
    if (row && fits(row)) result.rows.push(row)
    else result.omittedRows = (result.omittedRows ?? 0) + 1
  }
  const listeners = Object.entries({
    rowDescription({ fields }: { fields: pg.FieldDef[] }) {
      result.columns = fields.map(({ name }) => name)
      result.rows ??= []
      fits(result.columns)
    },
    dataRow: ({ fields }: { fields: Row }) => addRow(fields),
    copyData: ({ chunk }: { chunk: Buffer }) => addRow([chunk.toString().replace(/\n$/, '')]),
    commandComplete({ text }: { text: string }) {
      result.command = text
    },
    notice({ severity, message }: pg.DatabaseError) {
      result.notices ??= []
      const notice = shortened(`${severity}: ${message}`)
      if (result.notices.length < MAX_NOTICES && fits(notice)) result.notices.push(notice)
      else result.omittedNotices = (result.omittedNotices ?? 0) + 1
    },
  })
  for (const [event, listener] of listeners) client.connection.on(event, listener)
  try {
    if (statement.copy) await copyIn(client, sqlOf(statement), statement.copy.blocks)
    else await send(client, sqlOf(statement), params)
    return result
  } finally {
    for (const [event, listener] of listeners) client.connection.off(event, listener)
  }
}

function send(client: pg.Client, text: string, values: Arguments['params']): Promise<unknown> {
  const query = new pg.Query({ text, values, types: AS_TEXT } as pg.QueryConfig)
  // While something listens for rows, the driver keeps none.
  return new Promise((resolve, reject) =>
    client.query(
      query
        .on('row', () => {})
        .on('end', resolve)
        .on('error', reject),
    ),
  )
}
