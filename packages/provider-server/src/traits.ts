/** What CREATE DATABASE does not copy from its template: ALTER DATABASE … SET, ALTER ROLE … IN DATABASE and grants. */
import { quoteName, quoteText } from '@mayfly/wire'
import type { Admin } from './admin-connection.ts'

/** Gives the statement that puts one trait on a database, from its quoted name. */
export type Trait = (database: string) => string

/** The settings whose value is a list of names, each of which SET quotes on its own. */
const LISTS = /^(search_path|temp_tablespaces|(session|local)_preload_libraries)$/i
const LIST_ITEM = /"((?:[^"]|"")*)"|[^,\s]+/g
const SETTINGS = `
  select case setrole when 0 then '' else pg_get_userbyid(setrole) end, unnest(setconfig)
  from pg_db_role_setting where setdatabase = $1`
const GRANTS = `
  select case grantee when 0 then 'public' else grantee::regrole::text end, privilege_type, is_grantable
  from pg_database, aclexplode(datacl) where oid = $1`

/** `role` is empty for a setting that holds for all. */
export function setting(name: string, value: string, role: string = ''): Trait {
  const values = (LISTS.test(name) ? namesIn(value) : [value]).map(quoteText)
  const assignment = `set ${quoteName(name)} to ${values.join(', ') || "''"}`
  return (database) => `alter ${role && `role ${quoteName(role)} in `}database ${database} ${assignment}`
}

/** From `name=value`, as the catalog has it. */
function splitSetting(entry: string): [name: string, value: string] {
  const equals = entry.indexOf('=')
  return [entry.slice(0, equals), entry.slice(equals + 1)]
}

export async function readTraits(admin: Admin, oid: string): Promise<Trait[]> {
  const settings = await admin.run({ text: SETTINGS, values: [oid] })
  const grants = await admin.run({ text: GRANTS, values: [oid] })
  const traits = settings.map(([role, entry]) => setting(...splitSetting(entry), role))
  if (grants.length > 0) traits.push((database) => `revoke all on database ${database} from public`)
  for (const [grantee, privilege, isGrantable] of grants) {
    const option = isGrantable === 't' ? ' with grant option' : ''
    traits.push((database) => `grant ${privilege} on database ${database} to ${grantee}${option}`)
  }
  return traits
}

export async function applyTraits(admin: Admin, name: string, traits: Trait[]): Promise<void> {
  if (traits.length > 0) await admin.run(...traits.map((trait) => trait(quoteName(name))))
}

function namesIn(list: string): string[] {
  return Array.from(list.matchAll(LIST_ITEM), ([item, quoted]) => quoted?.replaceAll('""', '"') ?? foldCase(item))
}

/** As PostgreSQL does to a name without quotes. */
export function foldCase(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())
}
