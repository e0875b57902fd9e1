import { fileScript, type Statement, scanStatement, sqlOf } from '@mayfly/script'
import type pg from 'pg'
import { openConnection } from '../apply/connection.ts'
import { isDatabaseError, locateFailure, SYNTAX_ERROR, withLocation } from '../apply/database-error.ts'
import { statementsOf } from '../folders/transactions.ts'
import type { LoadTarget } from '../load-options.ts'
import type { Findings } from './finding.ts'
import { nothingToCheck } from './inputs.ts'

const NAMED_PARAMETER = /^:[^'"{]/

/** Prepares every statement of these files, and runs none. Returns how many there were. */
export async function checkQueries(database: LoadTarget, files: string[], findings: Findings): Promise<number> {
  if (files.length === 0) return 0
  const client = await openConnection(database)
  let count = 0
  let allRead = true
  try {
    for (const file of files) {
      const read = await findings.attempt(file, async () => {
        for (const statement of statementsOf([fileScript(file)])) {
          count++
          await findings.attempt(file, () => prepare(client, statement))
        }
      })
      if (!read) allRead = false
    }
  } finally {
    await client.end()
  }
  if (allRead && count === 0) throw nothingToCheck(files)
  return count
}

/** A `:name` becomes a parameter only where PostgreSQL trips over it, since `list[1:n]` looks the same. */
export async function prepare(client: pg.Client, written: Statement): Promise<void> {
  const { source, position } = written
  const marks = scanStatement(source, true).marks.filter(({ start, end }) =>
    NAMED_PARAMETER.test(source.slice(start, end)),
  )
  const numbers = new Map<string, number>()
  for (let statement = written; ; ) {
    const error = await parse(client, sqlOf(statement))
    if (!error) return
    const location = locateFailure(error, statement)
    const { edits } = statement
    const mark = marks.find(({ start }) => start === location.offset - position.offset)
    if (
      !mark ||
      !isDatabaseError(error) ||
      error.code !== SYNTAX_ERROR ||
      edits.some(({ start }) => start === mark.start)
    ) {
      throw withLocation(error, location)
    }
    const name = source.slice(mark.start, mark.end)
    numbers.set(name, numbers.get(name) ?? numbers.size + 1)
    const edit = { start: mark.start, end: mark.end, text: `$${numbers.get(name)}` }
    statement = { ...statement, edits: [...edits, edit].sort((a, b) => a.start - b.start) }
  }
}

/** Sends Parse without Execute, as a driver's "prepare" does. SQL's PREPARE would refuse CALL, COPY and the like. */
function parse(client: pg.Client, text: string): Promise<Error | undefined> {
  return new Promise((resolve) => {
    client.query({
      submit(connection: pg.Connection): void {
        connection.parse({ name: '', text, types: [] }, true)
        connection.sync()
      },
      handleError: resolve,
      handleReadyForQuery: () => resolve(undefined),
    })
  })
}
