/**
 * Roles as the rows of their catalogs. They are put back by writing those rows, since CREATE ROLE would give a role a
 * new oid, and a template's objects know their owners and grantees by oid.
 */
import type { Sql } from '@mayfly/wire'

export interface RoleRow {
  table: string
  /** The oid of the role that it describes. */
  role: string
  /** That role's name, if this is the role's own row. */
  name: string
  json: string
}

/** By a key that stays the same when a row is altered. */
export type RoleRows = ReadonlyMap<string, RoleRow>
export type Run = (...statements: Sql[]) => Promise<string[][]>

/** From 16, a membership has an oid, and there is one for each grantor. */
const READ = `
  select 'pg_authid', oid, rolname::text, to_jsonb(t), '' from pg_authid t
  union all select 'pg_auth_members', member, '', to_jsonb(t),
    concat(roleid, ' ', case when to_jsonb(t) ? 'oid' then grantor end) from pg_auth_members t
  union all select 'pg_db_role_setting', setrole, '', to_jsonb(t), '' from pg_db_role_setting t where setdatabase = 0`

export async function readRoles(run: Run): Promise<RoleRows> {
  const rows = await run(READ)
  return new Map(
    rows.map(([table, role, name, json, rest]) => [`${table} ${role} ${rest}`, { table, role, name, json }]),
  )
}

export function differences(one: RoleRows, other: RoleRows): string[] {
  return [...new Set([...one.keys(), ...other.keys()])].filter((key) => one.get(key)?.json !== other.get(key)?.json)
}

/** Makes these keys of `rows` what they are in `source`. */
export function overlay(rows: Map<string, RoleRow>, source: RoleRows, keys: Iterable<string>): void {
  for (const key of keys) {
    const row = source.get(key)
    if (row) rows.set(key, row)
    else rows.delete(key)
  }
}

/** In one transaction. What goes comes first, so that its name is free for what comes. */
export async function writeRoles(run: Run, current: RoleRows, wanted: RoleRows): Promise<void> {
  const [going, changing, coming]: Sql[][] = [[], [], []]
  for (const key of differences(current, wanted)) {
    const [old, row] = [current.get(key), wanted.get(key)]
    const { table, json } = (row ?? old) as RoleRow
    const record = `jsonb_populate_record(null::${table}, $1)`
    if (!row) going.push({ text: `delete from ${table} t where to_jsonb(t) = $1`, values: [json] })
    else if (!old) coming.push({ text: `insert into ${table} select * from ${record}`, values: [json] })
    else {
      const columns = Object.keys(JSON.parse(json)).join(', ')
      const text = `update ${table} t set (${columns}) = (select ${columns} from ${record}) where to_jsonb(t) = $2`
      changing.push({ text, values: [json, old.json] })
    }
  }
  const statements = [...going, ...changing, ...coming]
  if (statements.length > 0) await run(...statements)
}
