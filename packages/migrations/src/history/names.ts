import { isDatabaseError } from '../apply/database-error.ts'
import { HISTORY_TABLES, type HistoryTable } from './tables.ts'

/** duplicate_schema, duplicate_table, unique_violation, and what a table of another shape gives: a missing column or value. */
const COLLISIONS = ['42P06', '42P07', '23505', '42703', '23502']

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
  if (!isDatabaseError(error) || !COLLISIONS.includes(error.code ?? '')) return false
  const quoted = [...error.message.matchAll(/"([^"]+)"/g)].map(([, name]) => name)
  return [error.table, ...quoted].some((name = '') => HISTORY_NAMES.has(name) || HISTORY_SCHEMAS.has(name))
}
