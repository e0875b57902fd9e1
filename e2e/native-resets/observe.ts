/** All that can be read of a server's state, without writing to it. */
import type { TestDb } from 'mayflydb'
import type pg from 'pg'
import { output } from '../support/programs.ts'
import { connect } from './connect.ts'
import { NEWER, type Variant } from './schema.ts'

export type Observation = Record<string, unknown>

/** `pg_dump` refuses a server that is newer than itself. */
const NEWEST_DUMPED = Number(/\d+/.exec(await output('pg_dump', ['--version']))[0])
/** A key that differs in every dump. */
const RESTRICTION = /^\\(un)?restrict /
/** PostgreSQL's FirstNormalObjectId: `initdb` made everything below it. */
const FIRST_USER_OID = 16_384
const RELATIONS = `select * from pg_class where oid >= ${FIRST_USER_OID} and relpersistence <> 't'`

const CATALOGS = {
  relations: `select oid::regclass, relkind, relpersistence, relowner::regrole, relacl, reloptions, relrowsecurity, relhastriggers,
    relpages, reltuples, pg_get_expr(relpartbound, oid), obj_description(oid, 'pg_class') from (${RELATIONS}) r`,
  columns: `select attrelid::regclass, attname, format_type(atttypid, atttypmod), attnotnull, pg_get_expr(adbin, adrelid)
    from pg_attribute left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
    where attnum > 0 and attrelid in (select oid from (${RELATIONS}) r)`,
  constraints: `select conname, pg_get_constraintdef(oid) from pg_constraint where oid >= ${FIRST_USER_OID}`,
  indexes: `select pg_get_indexdef(indexrelid), indisvalid, indisclustered from pg_index join (${RELATIONS}) r on oid = indrelid`,
  triggers: 'select pg_get_triggerdef(oid), tgenabled from pg_trigger',
  rules: `select pg_get_ruledef(oid), ev_enabled from pg_rewrite where oid >= ${FIRST_USER_OID}`,
  functions: `select pg_get_functiondef(oid) from pg_proc where oid >= ${FIRST_USER_OID} and prokind in ('f', 'p')`,
  policies: 'table pg_policies',
  enums: 'select enumtypid::regtype, enumsortorder, enumlabel from pg_enum',
  extensions: 'select extname from pg_extension',
  statistics: `select starelid::regclass, staattnum, stadistinct from pg_statistic where starelid >= ${FIRST_USER_OID}`,
  sequences: 'table pg_sequence',
  largeObjects: 'select oid, lo_get(oid) from pg_largeobject_metadata',
  // Each server may have a password of its own for its superuser.
  roles: `select to_jsonb(r) - case when rolsuper then 'rolpassword' else '' end, shobj_description(oid, 'pg_authid') from pg_authid r`,
  memberships: 'table pg_auth_members',
  roleSettings:
    'select datname, setrole::regrole, setconfig from pg_db_role_setting left join pg_database on oid = setdatabase',
  databases:
    "select datname, datconnlimit, datallowconn, datacl, shobj_description(oid, 'pg_database') from pg_database",
  fileSettings: 'select name, setting, error from pg_file_settings',
  preparedTransactions: 'select gid from pg_prepared_xacts',
  slots: 'select slot_name from pg_replication_slots',
}
/** On a shared server, the other databases come and go, and Mayfly keeps a mark of its own in the comment. */
const SHARED_CATALOGS = {
  roleSettings: `${CATALOGS.roleSettings} where setdatabase = 0 or datname = current_database()`,
  databases: 'select datname, datconnlimit, datallowconn, datacl from pg_database where datname = current_database()',
}
const NEWER_CATALOGS = { parameterRights: 'select parname, paracl from pg_parameter_acl' }
/** What belongs to running backends, and so need not be in a snapshot as it was before. */
export const PASSING = {
  temporaryTables: "select relname from pg_class where relpersistence = 't'",
  settings:
    "select name, setting from pg_settings where name ~ '^(work_mem|maintenance_work_mem|effective_cache_size)$'",
}

async function linesOf(client: pg.ClientBase, text: string): Promise<string[]> {
  return (await client.query({ text, rowMode: 'array' })).rows.flat()
}

const sorted = (query: string): string => `select q::text from (${query}) q order by 1`

/** Each table's rows as a plain `select` gives them, with their places, and each sequence's state. */
export async function contentsOf(client: pg.ClientBase): Promise<Observation> {
  const contents: Observation = {}
  const named = (kinds: string) =>
    linesOf(client, `select oid::regclass::text from (${RELATIONS}) r where relkind in (${kinds}) order by 1`)
  for (const table of await named("'r', 'm'")) {
    const shortened = 'case when length(t::text) > 80 then left(t::text, 20) || md5(t::text) else t::text end'
    contents[table] = await linesOf(client, `select ctid || ' ' || ${shortened} from only ${table} t`)
  }
  for (const sequence of await named("'S'"))
    contents[sequence] = await linesOf(client, `select last_value, is_called from ${sequence}`)
  return contents
}

async function dumpOf(db: TestDb): Promise<string[]> {
  return (await output('pg_dump', ['--no-password', db.url])).split('\n').filter((line) => !RESTRICTION.test(line))
}

async function otherDatabase(db: TestDb): Promise<string[]> {
  const client = await connect(db, { database: 'postgres' })
  return linesOf(client, sorted(`select relname from (${RELATIONS}) r`)).finally(() => client.end())
}

async function catalogsOf(client: pg.ClientBase, { version, existing }: Variant): Promise<Observation> {
  const catalogs: Observation = {}
  const queries = { ...CATALOGS, ...PASSING, ...(version >= NEWER && NEWER_CATALOGS), ...(existing && SHARED_CATALOGS) }
  for (const [name, query] of Object.entries(queries)) catalogs[name] = await linesOf(client, sorted(query))
  return { ...catalogs, contents: await contentsOf(client) }
}

/** `client` has lived through the resets, with all that its backend has cached. `pg_dump` comes with a new one. */
export async function observe(db: TestDb, client: pg.ClientBase, variant: Variant, dumps = true): Promise<Observation> {
  const [catalogs, dump, postgres] = await Promise.all([
    catalogsOf(client, variant),
    dumps && variant.version <= NEWEST_DUMPED ? dumpOf(db) : undefined,
    variant.existing ? undefined : otherDatabase(db),
  ])
  const nameless = JSON.parse(JSON.stringify({ ...catalogs, dump, postgres }).replaceAll(db.name, 'NAME'))
  return { ...nameless, databases: nameless.databases.sort(), roleSettings: nameless.roleSettings.sort() }
}
