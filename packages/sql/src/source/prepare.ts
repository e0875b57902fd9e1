import { Findings, prepare } from '@mayfly/migrations/tooling'
import { startOf } from '@mayfly/script'
import type pg from 'pg'
import type { Source } from './source.ts'
import type { Statement } from './statement.ts'

/** What PostgreSQL has against a statement. */
export interface Objection {
  code: string
  /** With PostgreSQL's hint, if it gave one. */
  message: string
  offset: number
}

/** Has PostgreSQL check a statement's names and types, as `mayfly check --queries` does. It never runs. */
export async function objectionTo(
  { text, start }: Statement,
  { file }: Source,
  client: pg.Client,
): Promise<Objection | undefined> {
  const findings = new Findings()
  const position = { ...startOf(file), offset: start }
  await findings.attempt(file, () =>
    prepare(client, { kind: 'statement', source: text, position, edits: [], words: [] }),
  )
  const [found] = findings.all
  return found && { code: found.code, message: withHint(found), offset: found.location.offset }
}

export function withHint({ message, hint }: { message: string; hint?: string }): string {
  return hint ? `${message}. ${hint}` : message
}
