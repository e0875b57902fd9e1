/** The roles as which the platform's APIs run a request. */
export const API_ROLES = 'anon, authenticated, service_role'

interface Role {
  /** What decides how policies and logins behave. */
  attributes: string
  /** Rights over the whole server, which no role gets on one that others use. */
  powers?: string
  settings?: Record<string, string>
}

const service = (schema: string): Role => ({
  attributes: 'login noinherit',
  powers: 'createrole',
  settings: { search_path: schema },
})

/** In an order in which each exists before another joins it. */
const ROLES: Record<string, Role> = {
  anon: { attributes: 'nologin', settings: { statement_timeout: '3s' } },
  authenticated: { attributes: 'nologin', settings: { statement_timeout: '8s' } },
  service_role: { attributes: 'nologin bypassrls' },
  authenticator: {
    attributes: `login noinherit in role ${API_ROLES}`,
    settings: { statement_timeout: '8s', lock_timeout: '8s' },
  },
  supabase_admin: { attributes: '', powers: 'login superuser createdb createrole replication bypassrls' },
  supabase_auth_admin: service('auth'),
  supabase_storage_admin: { ...service('storage'), attributes: 'login noinherit in role authenticator' },
  supabase_functions_admin: service('supabase_functions'),
  supabase_realtime_admin: { attributes: 'noinherit' },
  supabase_replication_admin: { attributes: '', powers: 'login replication' },
  supabase_read_only_user: { attributes: '', powers: 'login bypassrls in role pg_read_all_data' },
  dashboard_user: { attributes: '', powers: 'createdb createrole replication' },
  pgbouncer: { attributes: '' },
  pgsodium_keyiduser: { attributes: '' },
  pgsodium_keyholder: { attributes: '' },
  pgsodium_keymaker: { attributes: '' },
}

/** A role that was there already is never altered. But with the wrong rights, it would make every policy's test a lie. */
const CHECK_BYPASS = `
do $$
declare
  wrong record;
begin
  for wrong in
    select rolname, case rolname when 'service_role' then 'BYPASSRLS' else 'NOSUPERUSER NOBYPASSRLS' end as remedy
    from pg_roles
    where rolname in ('anon', 'authenticated', 'service_role') and (rolbypassrls or rolsuper) <> (rolname = 'service_role')
  loop
    raise object_not_in_prerequisite_state using message = format(
      'The server has a role "%1$s" that policies would not treat as on Supabase. Drop it, or run ALTER ROLE %1$s %2$s',
      wrong.rolname, wrong.remedy);
  end loop;
end $$;`

export function roles(shared: boolean): string {
  const creations = Object.entries(ROLES).map(([name, { attributes, powers = '', settings = {} }]) => {
    const assignments = Object.entries(settings).map(([key, value]) => `alter role ${name} set ${key} = '${value}';`)
    // On a shared server, another template may be making it at this moment.
    return `
do $$ begin
  if to_regrole('${name}') is null then
    create role ${name} ${attributes} ${shared ? '' : powers}; ${assignments.join(' ')}
  end if;
exception when duplicate_object or unique_violation then null;
end $$;`
  })
  return creations.join('') + CHECK_BYPASS
}

/** Alters each table that the schema has so far. */
function alterTables(schema: string, action: string): string {
  return `
do $$
declare
  object text;
begin
  for object in select oid::regclass from pg_class where relnamespace = '${schema}'::regnamespace and relkind = 'r' loop
    execute format('alter table %s ${action}', object);
  end loop;
end $$;`
}

/** For the tables that the schema has so far. */
export function rowSecurityIn(schema: string): string {
  return alterTables(schema, 'enable row level security')
}

/** Gives the tables and functions of a service's schema to its administrator. */
export function ownedBy(role: string, schema: string): string {
  return `
grant usage, create on schema ${schema} to ${role};
${alterTables(schema, `owner to ${role}`)}
do $$
declare
  object text;
begin
  for object in select oid::regprocedure from pg_proc where pronamespace = '${schema}'::regnamespace loop
    execute format('alter function %s owner to ${role}', object);
  end loop;
end $$;`
}
