import { openConnection } from '../../apply/connection.ts'
import { HISTORY_SCHEMAS, isHistoryTable } from '../../history/names.ts'
import type { LoadTarget } from '../../load-options.ts'
import { SCHEMA_OBJECTS } from './catalog-query.ts'

/** One thing in a schema, in words that do not depend on how or when it was made. */
export interface SchemaObject {
  /** Its kind and full name, such as `column public.orders.total`. */
  label: string
  definition: string
  /** The label of the table or view that it is a part of. */
  parent: string | null
  /** Bare names by which a script would mention it, the most telling first. */
  names: string[]
}

/** By label. */
export type Schema = Map<string, SchemaObject>

/** Makes names print in full, and constants alike, whatever `ALTER DATABASE … SET` a script ran. */
const NEUTRAL_SETTINGS = `set search_path = ''; set timezone = 'UTC'; set datestyle = 'ISO'; set intervalstyle = 'postgres'`

/** Describes the committed schema. Owners, privileges, comments, the order of columns and tools' history are left out. */
export async function describeSchema(database: LoadTarget): Promise<Schema> {
  const client = await openConnection(database)
  try {
    await client.query(NEUTRAL_SETTINGS)
    const { rows } = await client.query<SchemaObject>(SCHEMA_OBJECTS)
    return new Map(rows.filter((object) => !isHistory(object)).map((object) => [object.label, object]))
  } finally {
    await client.end()
  }
}

function isHistory({ label, parent }: SchemaObject): boolean {
  const [, kind, name = ''] = /^(table|schema) (.*)$/s.exec(parent ?? label) ?? []
  return kind === 'schema' ? HISTORY_SCHEMAS.has(name) : isHistoryTable(name)
}
