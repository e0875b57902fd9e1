/** Fills a backend's catalog caches with what most statements need. Whatever changes the database here is rolled back. */
import type { Reply, Sql } from '@mayfly/wire'

/** Past this, warming costs a template more than it is likely to save its tests. */
const MAX_TABLES = 200

const COMMON_TYPES = {
  int4: '1',
  int8: '1',
  text: 'a',
  varchar: 'a',
  bool: 't',
  numeric: '1.5',
  float8: '1.5',
  timestamptz: '2000-01-01',
  timestamp: '2000-01-01',
  date: '2000-01-01',
  uuid: '00000000-0000-0000-0000-000000000000',
  jsonb: '{}',
}

const USER_TABLES = `
  select c.oid::regclass, (select quote_ident(attname) from pg_attribute where attrelid = c.oid and attnum = i.indkey[0])
  from pg_class c left join pg_index i on i.indrelid = c.oid and i.indisprimary
  where c.relkind in ('r', 'p') and not c.relispartition and c.relpersistence <> 't'
    and c.relnamespace not in ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
  order by c.oid limit ${MAX_TABLES}`

const USER_SEQUENCES = `select seqrelid::regclass, seqrelid from pg_sequence order by seqrelid limit ${MAX_TABLES}`

/** Takes each common way of writing through a table of our own, since writing to the user's would move sequences. */
const REHEARSAL = `
  begin;
  set local event_triggers = off;
  create table information_schema.rehearsal (
    id serial primary key, big bigint generated always as identity, key uuid unique default gen_random_uuid(),
    name text unique, short varchar(10), at timestamptz default now(), parent int references information_schema.rehearsal
  );
  insert into information_schema.rehearsal (name, short, parent) values ('a', 'a', null), ('b', 'b', 1) returning *;
  insert into information_schema.rehearsal (name) values ('a') on conflict (name) do update set short = 'c';
  select from information_schema.rehearsal a left join information_schema.rehearsal b on b.parent = a.id where a.name = 'a';
  update information_schema.rehearsal set at = now() where id = 1;
  delete from information_schema.rehearsal where id = 2;
  update pg_database set datname = datname where datname = current_database()`

const POSTGIS_SCHEMA = "select extnamespace::regnamespace from pg_extension where extname = 'postgis'"

/** A backend's first use of PostGIS starts GEOS and PROJ, and opens PROJ's database. Geography needs that too. */
function usePostgis(schema: string): string[] {
  const point = "'SRID=4326;POINT(0 0)'"
  return [
    `select ${schema}.st_distance(${point}::${schema}.geography, ${point})`,
    `select ${schema}.st_transform(${point}::${schema}.geometry, 3857)`,
  ]
}

/** Failures do not matter: a table whose defaults cannot be planned just stays cold. */
export async function warmUp(run: (...statements: Sql[]) => Promise<Reply>): Promise<void> {
  const byType = Object.entries(COMMON_TYPES).map(([type, value]) => ({
    text: `select a.x, count(*) from (values ($1::${type}), ($1)) a (x) left join (values ($1), ($1)) b (x) using (x) where a.x >= $1 group by 1 order by 1 limit 1`,
    values: [value],
  }))
  // A prepared transaction may hold locks for ever.
  const { rows } = await run("set lock_timeout = '1ms'", USER_TABLES)
  const byTable = rows.flatMap(([table, key]) => [
    `explain insert into ${table} default values returning *`,
    `explain select * from ${table} a${key ? ` join ${table} b using (${key})` : ''}`,
  ])
  const sequences = (await run(USER_SEQUENCES)).rows.map(
    ([name, oid]) => `select pg_sequence_parameters(${oid}) from ${name}`,
  )
  const postgis = (await run(POSTGIS_SCHEMA)).rows.flatMap(([schema]) => usePostgis(schema as string))
  await run(
    REHEARSAL,
    'rollback',
    ...byType,
    ...byTable,
    ...sequences,
    ...postgis,
    'begin; commit',
    'select pg_stat_force_next_flush()',
  )
}
