import { PG_NET } from '../stand-ins/pg-net.ts'
import { EMPTY, refusing, type StandIn } from '../stand-ins/stand-in.ts'
import { standInFor } from '../stand-ins/stand-in-for.ts'
import { MODDATETIME } from './moddatetime.ts'
import { PGJWT } from './pgjwt.ts'
import { VAULT } from './vault.ts'

/**
 * What the platform offers, beyond what every Mayfly has. `vector` and PostGIS are left out: they are of no use without
 * their types, and the error for a missing one says where the real one is.
 */
const OFFERED = [
  ...['dblink', 'http', 'hypopg', 'index_advisor', 'pg_cron', 'pg_hashids', 'pg_partman', 'pg_prewarm'],
  ...['pg_repack', 'pg_stat_monitor', 'pg_walinspect', 'pgaudit', 'pgroonga', 'pgroonga_database'],
  ...['pgrouting', 'pgrowlocks', 'pgstattuple', 'pgtap', 'plcoffee', 'plls', 'plpgsql_check', 'plv8'],
  ...['postgres_fdw', 'rum', 'sslinfo', 'pg_stat_statements', 'timescaledb', 'wrappers'],
  ...['autoinc', 'insert_username', 'refint'],
]

/** Those that have a schema of their own, which dumps leave unsaid. */
const HOMES = { pg_graphql: 'graphql', pg_tle: 'pgtle', pgmq: 'pgmq', pgsodium: 'pgsodium' }

/** Enough for a table to name them in a constraint. */
const JSON_SCHEMA: StandIn = {
  version: '0.3.3',
  script: [
    refusing('pg_jsonschema', 'json_matches_schema(schema json, instance json)', 'boolean immutable strict'),
    refusing('pg_jsonschema', 'jsonb_matches_schema(schema json, instance jsonb)', 'boolean immutable strict'),
    refusing('pg_jsonschema', 'jsonschema_is_valid(schema json)', 'boolean immutable strict'),
    refusing('pg_jsonschema', 'jsonschema_validation_errors(schema json, instance json)', 'text[] immutable strict'),
  ].join(''),
}

export const PLATFORM_STAND_INS: ReadonlyMap<string, StandIn> = new Map([
  ...OFFERED.map((name) => [name, standInFor(name)] as const),
  ...Object.entries(HOMES).map(([name, schema]) => [name, { ...EMPTY, schema }] as const),
  ['pg_jsonschema', JSON_SCHEMA],
  ['moddatetime', MODDATETIME],
  ['pgjwt', PGJWT],
  ['supabase_vault', VAULT],
  // The local stack starts with it and a hosted project without. With its objects made apart, both kinds of history load.
  ['pg_net', { ...EMPTY, version: PG_NET.version }],
])

/** The platform stopped installing pgjwt with this version. */
const FIRST_WITHOUT_PGJWT = 170_000

const GRAPHQL = refusing(
  'pg_graphql',
  `graphql_public.graphql(
    "operationName" text default null, query text default null, variables jsonb default null, extensions jsonb default null)`,
  'jsonb',
)

/** Those that a new project has. `canCreate` says whether CREATE EXTENSION would work, by a stand-in or not. */
export function installedExtensions(isReal: (name: string) => boolean, canCreate: (name: string) => boolean): string {
  const create = (name: string): string => `create extension if not exists "${name}" with schema extensions;`
  const pgjwt = `do $$ begin
    if current_setting('server_version_num')::integer < ${FIRST_WITHOUT_PGJWT} then ${create('pgjwt')} end if;
  end $$;`
  return [
    create('pgcrypto'),
    create('uuid-ossp'),
    canCreate('pg_stat_statements') ? create('pg_stat_statements') : '',
    canCreate('pgjwt') ? pgjwt : '',
    canCreate('supabase_vault') ? 'create extension if not exists supabase_vault;' : VAULT.script,
    isReal('pg_net') ? create('pg_net') : PG_NET.script,
    GRAPHQL,
  ].join('\n')
}
