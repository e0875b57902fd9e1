import type pg from 'pg'
import { badArgument } from '../errors.ts'

/** A name is tried as it is stored, and then as SQL would read it. */
const FIND_TABLE = `
  select c.oid, c.relkind in ('r', 'p') as "isTable", format('%I.%I', n.nspname, c.relname) as name,
         pg_table_is_visible(c.oid) or s.qualified as found
  from pg_class c join pg_namespace n on n.oid = c.relnamespace,
       lateral (values (1, c.relname = $1::text, false), (2, n.nspname || '.' || c.relname = $1::text, true),
                       (3, array[c.relname::text] = $2, false), (3, array[n.nspname::text, c.relname::text] = $2, true),
                       (4, lower(c.relname) = lower($1::text), false)) s (rank, matches, qualified)
  where s.matches and c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname !~ '^(pg_|information_schema$)'
  order by found desc, s.rank, name`

const NAME_PART = /"(?:[^"]|"")*"|[^."]+/g

export async function findTable(client: pg.Client, name: string): Promise<number> {
  const parts = (name.match(NAME_PART) ?? []).map((part) =>
    part.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part.toLowerCase(),
  )
  const [best] = (await client.query(FIND_TABLE, [name, parts])).rows
  if (!best?.found) {
    const remedy = best ? `Did you mean ${best.name}?` : 'Check the name, and that its CREATE TABLE has committed.'
    throw badArgument(`there is no table "${name}". ${remedy}`)
  }
  if (!best.isTable) throw badArgument(`"${name}" is a view or a foreign table. Name an ordinary table.`)
  return best.oid
}
