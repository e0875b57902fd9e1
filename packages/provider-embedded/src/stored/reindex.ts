/** An index that was built under another order of text would miss rows, and let duplicates in. */
import type { Cluster } from '@mayfly/engine'
import { succeeded } from '@mayfly/wire'
import { inDatabase, type Run } from './maintenance.ts'

const FIRST_USER_OID = 16384
/** `datconnlimit` of one whose DROP DATABASE was cut short. */
const HALF_DROPPED = -2

const DATABASES = `
  select datname, datallowconn from pg_database where datname <> 'template0' and datconnlimit <> ${HALF_DROPPED}`
const ALLOW_CONNECTIONS = 'update pg_database set datallowconn = $2 where datname = $1'

/** An expression may compare text or change its case, and so may the operators of jsonb, arrays, records and ranges. */
const INDEXES = `
  select c.oid, c.oid::regclass from pg_index i join pg_class c on c.oid = i.indexrelid
  where c.oid >= ${FIRST_USER_OID} and c.relkind = 'i' and c.relpersistence <> 't' and i.indisvalid and (
    i.indexprs is not null or i.indpred is not null
    or exists (select from pg_collation where oid = any (i.indcollation) and collname not in ('C', 'POSIX'))
    or exists (
      select from pg_opclass o join pg_type t on t.oid = o.opcintype
      where o.oid = any (i.indclass) and (t.typtype = 'p' or t.typname = 'jsonb')))
  order by c.oid`
const INVALIDATE = 'update pg_index set indisvalid = false where indexrelid = $1'

/** As REFRESH COLLATION VERSION does. Opening all of ICU's collations would take long, so those unused are left. */
const REFRESH_VERSIONS = `
  update pg_collation set collversion = pg_collation_actual_version(oid)
  where case when collversion is not null and oid in (select refobjid from pg_depend where refclassid = 'pg_collation'::regclass)
    then collversion <> pg_collation_actual_version(oid) end;
  update pg_database set datcollversion = pg_database_collation_actual_version(oid)
  where datname = current_database() and datcollversion <> pg_database_collation_actual_version(oid)`

/**
 * Rebuilds each index that the order of text may bear on, in every database. `database` is any that takes connections.
 * One that cannot be rebuilt is marked invalid, so that no query trusts it, and gets a warning.
 */
export function reindexText(cluster: Cluster, database: string): Promise<void> {
  return inDatabase(cluster, database, async (run) => {
    for (const [name, allowsConnections] of succeeded(await run(DATABASES)).rows as string[][]) {
      const allow = async (value: string): Promise<unknown> =>
        allowsConnections === 't' || succeeded(await run({ text: ALLOW_CONNECTIONS, values: [name, value] }))
      await allow('t')
      await (name === database ? reindex(run, name) : inDatabase(cluster, name, (there) => reindex(there, name)))
      await allow('f')
    }
  })
}

async function reindex(run: Run, database: string): Promise<void> {
  for (const [oid, index] of succeeded(await run(INDEXES)).rows as string[][]) {
    // `regclass` has quoted the name.
    const { error } = await run(`reindex index ${index}`)
    if (!error) continue
    succeeded(await run({ text: INVALIDATE, values: [oid] }))
    const message = `Text may sort differently than when the database "${database}" was stored, and its index ${index} could not be rebuilt: ${error.message}. It is marked invalid. Remove the cause, and run REINDEX INDEX ${index}.`
    process.emitWarning(message, { code: 'MAYFLY_REINDEX' })
  }
  // If this fails, PostgreSQL goes on warning of the old version, and nothing worse.
  await run(REFRESH_VERSIONS)
}
