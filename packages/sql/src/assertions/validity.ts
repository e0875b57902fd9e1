import { MayflyError } from '@mayfly/base'
import { isDatabaseError } from '@mayfly/migrations'
import { SYNTAX_ERROR } from '@mayfly/migrations/tooling'
import { indexOfCharacter } from '@mayfly/script'
import type pg from 'pg'
import type { Diagnostic } from '../lint/diagnostic.ts'
import { diagnosticsOf, syntaxErrors } from '../lint/lint.ts'
import { type Objection, objectionTo, withHint } from '../source/prepare.ts'
import { readSource, type Source } from '../source/source.ts'
import { applyEdits } from '../source/span.ts'
import type { Statement } from '../source/statement.ts'
import { tokensOf } from '../source/tokens.ts'
import { kindOf } from '../tree/kind.ts'

/** PostgreSQL looks at the names in these only when it runs them, and a rollback undoes them. */
const TRIED = /^(create|alter|drop|comment|grant|revoke|truncate|set)\b/
const BEGIN = "begin; set local lock_timeout = '5s'; set local statement_timeout = '30s'"
const REFUSES_TRANSACTION = '25001'
/** A lock or a time limit, which say nothing about the SQL. */
const GAVE_UP = ['55P03', '57014']

export async function syntaxFaults(sql: string): Promise<Diagnostic[]> {
  return syntaxFaultsOf(await readSource(sql))
}

function syntaxFaultsOf(source: Source): Diagnostic[] {
  if (source.parts.some(({ kind }) => kind !== 'command')) return diagnosticsOf(source, syntaxErrors(source))
  return faultAt(source, { code: SYNTAX_ERROR, message: 'there is no statement', offset: 0 })
}

/** The first fault that a database finds. Queries are only prepared, and definitions are tried and rolled back. */
export async function faultsAgainst(sql: string, connect: () => Promise<pg.Client>): Promise<Diagnostic[]> {
  const source = await readSource(sql)
  const faults = syntaxFaultsOf(source)
  if (faults.length > 0) return faults
  const client = await connect()
  try {
    await client.query(BEGIN)
    for (const statement of source.statements) {
      const check = TRIED.test(kindOf(statement)) ? attempt : objectionTo
      const objection = await check(statement, source, client)
      if (!objection) continue
      if (!GAVE_UP.includes(objection.code)) return faultAt(source, objection)
      const message = `The SQL could not be checked: ${objection.message}. End any transaction that has locked its tables.`
      throw new MayflyError('MAYFLY_INVALID_ARGUMENT', message)
    }
    return []
  } finally {
    await client.query('rollback').finally(() => client.end())
  }
}

async function attempt(statement: Statement, source: Source, client: pg.Client): Promise<Objection | undefined> {
  const { start, text } = statement
  // It changes no name or type, and would refuse the transaction.
  const blanks = tokensOf(statement, source.text)
    .filter((token) => token.kind === 'keyword' && /^concurrently$/i.test(token.text))
    .map((token) => ({ start: token.start - start, end: token.end - start, text: ' '.repeat(token.text.length) }))
  try {
    await client.query('savepoint mayfly')
    await client.query(applyEdits(text, blanks))
    return undefined
  } catch (error) {
    if (!isDatabaseError(error)) throw error
    if (error.code === REFUSES_TRANSACTION) {
      await client.query('rollback to mayfly')
      return undefined
    }
    const offset = start + indexOfCharacter(text, Number(error.position ?? 1) - 1)
    return { code: error.code ?? '', message: withHint(error), offset }
  }
}

function faultAt(source: Source, { code, message, offset }: Objection): Diagnostic[] {
  return diagnosticsOf(source, [{ start: offset, end: offset, severity: 'error', code, message }])
}
