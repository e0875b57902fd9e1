import { readValidSource } from './source/source.ts'
import { kindOf } from './tree/kind.ts'
import { type Reference, referencesOf } from './tree/references.ts'

/** Names are as PostgreSQL reads them: folded to lower case, or without their quotes. Each is listed once. */
export interface Extracted {
  /** The command of each statement, such as `select` or `create table`. */
  kinds: string[]
  /** Qualified as in the source: `app.orders`, `users`. Views count; aliases and common table expressions do not. */
  tables: string[]
  /** Without their table. A star is `*`. */
  columns: string[]
  /** Qualified as in the source. */
  functions: string[]
}

/**
 * Lists what a script mentions, in the order of the source. It needs no database.
 *
 * @example
 * await extract('select count(o.id) from app.orders o')
 * // { kinds: ['select'], tables: ['app.orders'], columns: ['id'], functions: ['count'] }
 */
export async function extract(sql: string): Promise<Extracted> {
  const { statements } = await readValidSource(sql)
  const references = statements.flatMap((statement) =>
    referencesOf(statement).sort((a, b) => (a.location ?? statement.end) - (b.location ?? statement.end)),
  )
  const names = (wanted: Reference['kind'], from: number): string[] => [
    ...new Set(references.filter(({ kind }) => kind === wanted).map(({ parts }) => parts.slice(from).join('.'))),
  ]
  return {
    kinds: statements.map(kindOf),
    tables: names('table', 0),
    columns: names('column', -1),
    functions: names('function', 0),
  }
}
