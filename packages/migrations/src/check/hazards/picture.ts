import type pg from 'pg'
import { FIRST_USER_OID } from '../first-user-oid.ts'

export interface Column {
  number: number
  name: string
  notNull: boolean
  /** Whether rows that were there before the column would get a value. */
  filled: boolean
}

export interface Index {
  oid: number
  name: string
  /** Changes whenever the index is built. Zero on a partitioned table. */
  file: number
  scans: number
}

/** A check or a foreign key. */
export interface Constraint {
  oid: number
  name: string
  valid: boolean
  /** The table that a foreign key points at, or zero. */
  references: number
}

/** A table as the catalog has it at one moment. */
export interface Table {
  oid: number
  /** Quoted as in SQL, with its schema unless that is `public`. */
  name: string
  /** Changes whenever the table is rewritten or truncated. Zero if it is partitioned. */
  file: number
  tablespace: number
  /** The table that it is a partition of. */
  parent: number | null
  /** Sequential scans, counted from some earlier moment. */
  scans: number
  columns: Column[]
  indexes: Index[]
  constraints: Constraint[]
}

export interface Picture {
  tables: Map<number, Table>
  /** The lock modes that the transaction holds, by relation. A dropped relation keeps its locks. */
  locks: Map<number, string[]>
}

/** The script may have set any `search_path`, so the catalog's names are given in full. */
const tableOf = (oid: string): string => `(
  select pg_catalog.json_build_object(
    'oid', c.oid::int8,
    'name', pg_catalog.concat_ws('.', nullif(c.relnamespace::regnamespace::text, 'public'), pg_catalog.quote_ident(c.relname)),
    'file', c.relfilenode::int8,
    'tablespace', c.reltablespace::int8,
    'parent', case when c.relispartition then (select inhparent::int8 from pg_catalog.pg_inherits where inhrelid = c.oid) end,
    'scans', pg_catalog.pg_stat_get_xact_numscans(c.oid),
    'columns', array(
      select pg_catalog.json_build_object('number', attnum, 'name', pg_catalog.quote_ident(attname), 'notNull', attnotnull,
        'filled', atthasdef or atthasmissing or attidentity <> ''
          or (select typdefault is not null from pg_catalog.pg_type where oid = atttypid))
      from pg_catalog.pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum),
    'indexes', array(
      select pg_catalog.json_build_object('oid', indexrelid::int8,
        'name', (pg_catalog.pg_identify_object(c.tableoid, indexrelid, 0)).name,
        'file', coalesce(pg_catalog.pg_relation_filenode(indexrelid), 0)::int8,
        'scans', pg_catalog.pg_stat_get_xact_numscans(indexrelid))
      from pg_catalog.pg_index where indrelid = c.oid order by indexrelid),
    'constraints', array(
      select pg_catalog.json_build_object('oid', oid::int8, 'name', pg_catalog.quote_ident(conname), 'valid', convalidated,
        'references', confrelid::int8)
      from pg_catalog.pg_constraint where conrelid = c.oid and contype in ('c', 'f') order by oid))
  from pg_catalog.pg_class c where c.oid = ${oid} and c.relkind in ('r', 'p') and c.relpersistence <> 't')`

const ALL_TABLES = `
  select listed.oid, null as modes, ${tableOf('listed.oid')} as "table"
  from pg_catalog.pg_class listed where listed.oid >= ${FIRST_USER_OID} and listed.relkind in ('r', 'p')`

const LOCKED_TABLES = `
  select relation as oid, pg_catalog.array_agg(mode) as modes, ${tableOf('relation')} as "table"
  from pg_catalog.pg_lock_status()
  where pid = pg_catalog.pg_backend_pid() and locktype = 'relation' and relation >= ${FIRST_USER_OID}
  group by relation`

const REINDEXED_TABLES = `
  select indrelid as oid, null as modes, ${tableOf('indrelid')} as "table"
  from pg_catalog.pg_index
  where indexrelid >= ${FIRST_USER_OID} and indexrelid not in (select pg_catalog.unnest($1::oid[]))`

const SCAN_COUNTS = `
  select oid, pg_catalog.pg_stat_get_xact_numscans(oid)::float8 as scans from pg_catalog.unnest($1::oid[]) oid
  where pg_catalog.pg_stat_get_xact_numscans(oid) > 0`

export function pictureAll(client: pg.Client): Promise<Picture> {
  return picture(client, ALL_TABLES)
}

/** Nothing changes a table without locking it, so this is all that an open transaction can have changed. */
export function pictureLocked(client: pg.Client): Promise<Picture> {
  return picture(client, LOCKED_TABLES)
}

/** The tables that have an index which `known` lacks. A concurrent build or rebuild always makes a new one. */
export function pictureReindexed(client: pg.Client, known: Table[]): Promise<Picture> {
  return picture(client, REINDEXED_TABLES, [known.flatMap(({ indexes }) => indexes.map(({ oid }) => oid))])
}

/**
 * The counts that `scans` starts from, leaving out zeros. They include earlier transactions' until the backend
 * publishes those, which it does only between transactions.
 */
export async function countScans(client: pg.Client, tables: Table[]): Promise<Map<number, number>> {
  const oids = tables.flatMap(({ oid, indexes }) => [oid, ...indexes.map((index) => index.oid)])
  const { rows } = await client.query<{ oid: number; scans: number }>(SCAN_COUNTS, [oids])
  return new Map(rows.map(({ oid, scans }) => [oid, scans]))
}

async function picture(client: pg.Client, query: string, values?: unknown[]): Promise<Picture> {
  const { rows } = await client.query<{ oid: number; modes: string[] | null; table: Table | null }>(query, values)
  const result: Picture = { tables: new Map(), locks: new Map() }
  for (const { oid, modes, table } of rows.sort((a, b) => a.oid - b.oid)) {
    if (modes) result.locks.set(oid, modes)
    if (table) result.tables.set(oid, table)
  }
  return result
}
