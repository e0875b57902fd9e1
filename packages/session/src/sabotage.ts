/**
 * An injected error has to abort the transaction as a real one does. So the backend is sent a request that really
 * fails, in place of the client's, and only the error's text is replaced on the way back.
 */

import { errorFields, errorResponse, Request, Response } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import type { Statement } from './statement.ts'

const DIVISION_BY_ZERO = '22012'
const NO_SUCH_PORTAL = '34000'
/** A commit that fails leaves no transaction open, not even an aborted one. */
const ENDS_TRANSACTION = /^(?:\s|--[^\n]*\n|\/\*.*?\*\/)*(?:commit|end)\b(?!\s+prepared)/is
export const FAILING_EXECUTE = serialize.execute({ portal: 'mayfly: no such portal' })
const ROLLBACK = [serialize.parse({ text: 'rollback' }), serialize.bind(), serialize.execute()]
/** What the backend may answer before it reaches the failure. */
const PRELIMINARIES: ReadonlySet<number> = new Set([
  Response.parseComplete,
  Response.bindComplete,
  Response.commandComplete,
])

/** What to send in place of a doomed statement's Query or Execute. */
export function failingRequest(type: number, { sql }: Statement): Buffer[] {
  const commits = ENDS_TRANSACTION.test(sql)
  if (type === Request.query) return [serialize.query(commits ? 'rollback; select 1 / 0' : 'select 1 / 0')]
  return commits ? [...ROLLBACK, FAILING_EXECUTE] : [FAILING_EXECUTE]
}

export function isPreliminary(type: number): boolean {
  return PRELIMINARIES.has(type)
}

/** The error for the client. Undefined if the backend had a reason of its own, such as an aborted transaction. */
export function disguisedError(body: Buffer, fault: { code: string; message: string }): Buffer | undefined {
  const { code } = errorFields(body)
  return code === DIVISION_BY_ZERO || code === NO_SUCH_PORTAL ? errorResponse('ERROR', fault) : undefined
}
