import { messageOf } from '@mayfly/base'
import { isDatabaseError } from '../apply/database-error.ts'
import { HISTORY_TABLES, type HistoryTable } from './tables.ts'

/** duplicate_schema, duplicate_table, unique_violation, and what a table of another shape gives: a missing column or value. */
const COLLISIONS = ['42P06', '42P07', '23505', '42703', '23502']
const PRINTED_COLLISION = /"(\w+)" already exists|unique constraint "(\w+)_pk(?:ey)?"/g

const namesIn = ({ name, companion }: HistoryTable): string[] => (companion ? [name, companion.name] : [name])

export const HISTORY_NAMES: ReadonlySet<string> = new Set(HISTORY_TABLES.flatMap(namesIn))
export const HISTORY_SCHEMAS: ReadonlySet<string> = new Set(
  HISTORY_TABLES.flatMap(({ schema, ownsSchema }) => (schema && ownsSchema ? [schema] : [])),
)

/** Whether a table is some tool's bookkeeping, by its name as SQL writes it, with or without a schema. */
export function isHistoryTable(fullName: string): boolean {
  return HISTORY_TABLES.some((table) =>
    namesIn(table).some((name) =>
      table.ownsSchema ? fullName === `${table.schema}.${name}` : `.${fullName}`.endsWith(`.${name}`),
    ),
  )
}

/** Whether a step may have failed only because it makes or fills a history table that was already there. */
export function collidesWithHistory(error: unknown): boolean {
  // An ORM wraps PostgreSQL's error, and a command prints it.
  return [error, (error as Error | undefined)?.cause].some((each) => {
    const text = messageOf(each)
    const names = isDatabaseError(each)
      ? COLLISIONS.includes(each.code ?? '') && [
          each.table,
          ...[...text.matchAll(/"([^"]+)"/g)].map(([, name]) => name),
        ]
      : [...text.matchAll(PRINTED_COLLISION)].map(([, name, keyed]) => name ?? keyed)
    return (names || []).some((name = '') => HISTORY_NAMES.has(name) || HISTORY_SCHEMAS.has(name))
  })
}
