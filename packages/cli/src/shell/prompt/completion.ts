import type { CompleterResult } from 'node:readline'
import { NOT_SYSTEM } from '../catalog/relations.ts'
import type { Connection } from '../connection.ts'

/** Each as it must be written, with its schema and, if the search path finds it, without. */
const TABLE_NAMES = `
  select distinct name from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace,
    pg_catalog.unnest(array[c.oid::regclass::text, pg_catalog.format('%I.%I', n.nspname, c.relname)]) as name
  where c.relkind in ('r', 'p', 'f', 'v', 'm') and ${NOT_SYSTEM} order by name`
/** The last part of a name may have an open quote. */
const NAME = /(?:"[^"]*"?|[\p{L}\p{N}_$.])+/gu

/** The tables and views whose names start with what `line` ends in. */
export async function completeTableName(connection: Connection, line: string): Promise<CompleterResult> {
  const last = [...line.matchAll(NAME)].at(-1)
  const typed = last && last.index + last[0].length === line.length ? last[0] : ''
  const folded = typed.replace(/"[^"]*"?|[A-Z]/g, (piece) => (piece.startsWith('"') ? piece : piece.toLowerCase()))
  const { rows } = await connection.lookUp(TABLE_NAMES)
  const names = rows.map(([name]) => name as string).filter((name) => name.startsWith(folded))
  return [names.map((name) => typed + name.slice(folded.length)), typed]
}
