/**
 * A later load must know whether Mayfly made a history table, or wrote to it. That is kept in a comment on the table's
 * row type, which a dump leaves out and COMMENT ON TABLE does not replace.
 */

import pg from 'pg'

const PREFIX = 'Mayfly wrote this history: '

export interface Mark {
  /** False if the table is the user's own, and only rows are Mayfly's. */
  made: boolean
  key: string[]
}

export interface MarkedTable extends Mark {
  /** Quoted, with its schema. */
  name: string
  isInCurrentSchema: boolean
}

const MARKED = `
  select pg_catalog.format('%I.%I', nspname, relname) as name, 
    nspname = pg_catalog.current_schema() as "isInCurrentSchema", description
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
  join pg_catalog.pg_description d on objoid = reltype and classoid = 'pg_catalog.pg_type'::pg_catalog.regclass
  where pg_catalog.starts_with(description, $1)`

/** `table` is quoted. */
export async function setMark(client: pg.Client, table: string, { made, key }: Mark): Promise<void> {
  await client.query(`comment on type ${table} is ${pg.escapeLiteral(PREFIX + JSON.stringify({ made, key }))}`)
}

/** The marked table that a name, as a script writes it, stands for. */
export async function markedTable(client: pg.Client, name: string): Promise<MarkedTable | undefined> {
  return (await find(client, 'c.oid = pg_catalog.to_regclass($2)', name))[0]
}

export function markedTablesIn(client: pg.Client, schema: string): Promise<MarkedTable[]> {
  return find(client, 'nspname = $2', schema)
}

async function find(client: pg.Client, condition: string, value: string): Promise<MarkedTable[]> {
  const { rows } = await client.query(`${MARKED} and ${condition}`, [PREFIX, value])
  return rows.map(({ description, ...table }) => ({ ...table, ...JSON.parse(description.slice(PREFIX.length)) }))
}
