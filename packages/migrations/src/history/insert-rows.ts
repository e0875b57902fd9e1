import pg from 'pg'
import type { HistoryTable } from './tables.ts'

/** Adds, in order, the rows that a table does not have yet. `table` is quoted. Fails if the table has another shape. */
export async function insertRows(
  client: pg.Client,
  table: string,
  rows: object[],
  { key, computed = {}, counter }: Pick<HistoryTable, 'key' | 'computed' | 'counter'>,
): Promise<void> {
  const values = new Map(Object.keys(rows[0] ?? {}).map((name) => [name, `given.${pg.escapeIdentifier(name)}`]))
  if (values.size === 0) return
  for (const [name, sql] of Object.entries(computed)) values.set(name, sql)
  if (counter) {
    const last = `select coalesce(pg_catalog.max(${pg.escapeIdentifier(counter)}), 0) from ${table}`
    values.set(counter, `(${last}) + pg_catalog.row_number() over (order by given.ordinality)`)
  }
  const same = key.map(pg.escapeIdentifier).map((name) => `held.${name} is not distinct from given.${name}`)
  await client.query(
    `insert into ${table} (${[...values.keys()].map(pg.escapeIdentifier).join(', ')})
    select ${[...values.values()].join(', ')}
    from pg_catalog.json_populate_recordset(null::${table}, $1) with ordinality given
    where not exists (select from ${table} held where ${same.join(' and ') || 'true'})
    order by given.ordinality`,
    [JSON.stringify(rows)],
  )
}
