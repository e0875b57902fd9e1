import { MayflyError } from '@mayfly/base'
import { locateFailure } from '@mayfly/migrations'
import { readScript, readToken, type Script, type Statement, sqlOf } from '@mayfly/script'
import type pg from 'pg'
import type { Answer, Arguments } from '../calls.ts'
import { MAX_ANSWER_LENGTH, MAX_VALUE_LENGTH } from '../limits.ts'
import { lengthOf, problemOf } from './answers.ts'
import { resultOf, type StatementResult } from './statement-result.ts'

/** An error has four texts at most. */
const ROOM_FOR_RESULTS = MAX_ANSWER_LENGTH - 4.5 * MAX_VALUE_LENGTH
const UNDEFINED_PARAMETER = '42P02'

/** Runs a script as psql would, up to its first failure. Where there is no room for all results, the last are kept. */
export async function runScript(
  client: pg.Client,
  script: Script,
  { params = [], maxRows }: Pick<Arguments, 'params'> & { maxRows: number },
): Promise<Answer> {
  const results: StatementResult[] = []
  let length = 0
  let omittedResults: number | undefined
  for (const statement of params.length > 0 ? [onlyStatement(script, 'With "params"')] : statementsIn(script)) {
    try {
      results.push(await resultOf(client, statement, { params, maxRows }))
    } catch (error) {
      return { error: problemOf(error, locateFailure(error, statement)), omittedResults, results }
    }
    length += lengthOf(results.at(-1)) + ','.length
    while (length > ROOM_FOR_RESULTS && results.length > 1) {
      length -= lengthOf(results.shift()) + ','.length
      omittedResults = (omittedResults ?? 0) + 1
    }
  }
  if (results.length === 0) throw invalid('There is no statement to run.')
  const notes = client.getTransactionStatus() === 'I' ? [] : ['The transaction that was left open was rolled back.']
  return { omittedResults, results, notes }
}

export async function explain(client: pg.Client, script: Script, { params = [], analyze }: Arguments): Promise<Answer> {
  const written = onlyStatement(script, 'To be explained')
  const isGeneric = !analyze && params.length === 0 && hasParameter(sqlOf(written))
  const text = `explain (analyze ${Boolean(analyze)}, generic_plan ${isGeneric}) `
  const statement = { ...written, copy: undefined, edits: [{ start: 0, end: 0, text }, ...written.edits] }
  try {
    const { rows = [], omittedRows } = await resultOf(client, statement, { params, maxRows: Number.POSITIVE_INFINITY })
    return { plan: rows.join('\n'), omittedLines: omittedRows }
  } catch (error) {
    const problem = problemOf(error, locateFailure(error, statement))
    return { error: problem.code === UNDEFINED_PARAMETER ? { ...problem, hint: 'Give "params".' } : problem }
  }
}

function* statementsIn(script: Script): Generator<Statement> {
  for (const step of readScript(script)) {
    if (step.kind === 'statement') yield step
    if (step.kind !== 'connect') continue
    const message = 'There is one scratch database, so \\connect is not supported. Remove it.'
    throw new MayflyError('MAYFLY_UNSUPPORTED_COMMAND', message, { location: step.position })
  }
}

function onlyStatement(script: Script, purpose: string): Statement {
  const [first, second] = statementsIn(script)
  if (!first || second) throw invalid(`${purpose}, the SQL must be one statement.`)
  return first
}

function hasParameter(sql: string): boolean {
  for (let at = 0; at < sql.length; at = readToken(sql, at, true).end) {
    if (/^\$\d/.test(sql.slice(at, at + '$1'.length))) return true
  }
  return false
}

function invalid(message: string): MayflyError {
  return new MayflyError('MAYFLY_INVALID_ARGUMENT', message)
}
