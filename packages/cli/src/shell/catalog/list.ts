import type { Connection } from '../connection.ts'
import type { Table } from '../table.ts'
import { KIND_NAMES, MATCHING_RELATIONS, NOT_SYSTEM, patternValues } from './relations.ts'

const LISTINGS = {
  d: { noun: 'relations', kinds: 'rpfvmS' },
  dt: { noun: 'tables', kinds: 'rp' },
  di: { noun: 'indexes', kinds: 'iI' },
  dv: { noun: 'views', kinds: 'v' },
  ds: { noun: 'sequences', kinds: 'S' },
}

const INDEXED_TABLE = `, (select t.relname from pg_catalog.pg_index i join pg_catalog.pg_class t on t.oid = i.indrelid
  where i.indexrelid = c.oid) as "Table"`

export type Listing = keyof typeof LISTINGS

export function isListing(command: string): command is Listing {
  return Object.hasOwn(LISTINGS, command)
}

/** Gives a sentence if there are none. As in psql, only a pattern reaches PostgreSQL's own. */
export async function listRelations(
  connection: Connection,
  listing: Listing,
  pattern?: string,
): Promise<Table | string> {
  const { noun, kinds } = LISTINGS[listing]
  const table = await connection.lookUp(
    `select n.nspname as "Schema", c.relname as "Name", $4::json ->> c.relkind::text as "Type",
       pg_catalog.pg_get_userbyid(c.relowner) as "Owner" ${listing === 'di' ? INDEXED_TABLE : ''}
     ${MATCHING_RELATIONS} and pg_catalog.strpos($3, c.relkind::text) > 0 ${pattern ? '' : `and ${NOT_SYSTEM}`}
     order by 1, 2`,
    [...patternValues(pattern), kinds, JSON.stringify(KIND_NAMES)],
  )
  if (table.rows.length > 0) return { ...table, title: `List of ${noun}` }
  return `Did not find any ${noun}${pattern ? ` named "${pattern}"` : ''}.`
}
