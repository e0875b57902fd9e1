import { parse } from 'node:path'
import { MayflyError } from '@mayfly/base'
import type pg from 'pg'

export interface Column {
  name: string
  /** What the cells must be read as, looking through domains. */
  kind: 'text' | 'integer' | 'decimal' | 'date' | 'other'
  nullable: boolean
  /** Computed by PostgreSQL, so a file's values for it are left out. */
  generated: boolean
  /** NOT NULL with a default, so an empty cell can only mean that default. */
  defaultsWhenEmpty: boolean
}

export interface Table {
  oid: number
  name: string
  /** Qualified and quoted, ready for SQL. */
  sqlName: string
  columns: Column[]
}

/** COPY has had a marker for "the default" since PostgreSQL 16. */
const COPY_DEFAULT_VERSION = 160000

const FIND_TABLE = `
  select c.oid, c.relname as name, format('%I.%I', n.nspname, c.relname) as "sqlName",
         spelling <> $1 as inexact, not pg_table_is_visible(c.oid) as hidden
  from pg_class c join pg_namespace n on n.oid = c.relnamespace,
       unnest(array[c.relname::text, n.nspname || '.' || c.relname]) as spelling
  where c.relkind in ('r', 'p') and n.nspname !~ '^(pg_|information_schema$)'
    and lower(spelling collate "default") in (lower($1), lower(translate($1, ' -', '__')))
  order by inexact, hidden, "sqlName"`

const COLUMNS = `
  select a.attname as name, not a.attnotnull as nullable, a.attgenerated <> '' as generated,
         a.attnotnull and (a.atthasdef or a.attidentity <> '')
           and current_setting('server_version_num')::int >= $2 as "defaultsWhenEmpty",
         case when t.typcategory = 'S' then 'text'
              when t.typcategory = 'D' and t.typoutput::text like any ('{date%,timestamp%}') then 'date'
              when t.typoutput::text in ('int2out', 'int4out', 'int8out') then 'integer'
              when t.typoutput::text in ('numeric_out', 'float4out', 'float8out', 'cash_out') then 'decimal'
              else 'other' end as kind
  from pg_attribute a join pg_type t on t.oid = a.atttypid
  where a.attrelid = $1 and a.attnum > 0 and not a.attisdropped
  order by a.attnum`

/** Finds the table that a file is named after: `table.csv` or `schema.table.csv`, perhaps with a number in front. */
export async function findTable(client: pg.Client, file: string): Promise<Table> {
  const written = parse(file).name.normalize()
  for (const name of new Set([written, written.replace(/^\d+[ ._-]+/, '')])) {
    const { rows } = await client.query(FIND_TABLE, [name])
    const [best, next] = rows
    if (!best) continue
    if (next && next.inexact === best.inexact && next.hidden === best.hidden) {
      const message = `${file} could be for ${best.sqlName} or ${next.sqlName}. Name it SCHEMA.TABLE.csv, in the table's own case.`
      throw new MayflyError('MAYFLY_CSV_TABLE', message)
    }
    const columns = await client.query<Column>(COLUMNS, [best.oid, COPY_DEFAULT_VERSION])
    return { oid: best.oid, name: best.name, sqlName: best.sqlName, columns: columns.rows }
  }
  const message = `There is no table "${written}" for ${file}. Name the file after its table, and create the table first.`
  throw new MayflyError('MAYFLY_CSV_TABLE', message)
}
