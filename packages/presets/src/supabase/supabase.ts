/** What a Supabase project's database holds before its first migration. */
import { AUTH } from './auth.ts'
import { installedExtensions } from './extensions.ts'
import { REALTIME } from './realtime.ts'
import { API_ROLES, roles } from './roles.ts'
import { STORAGE } from './storage.ts'
import { WEBHOOKS } from './webhooks.ts'

export const SUPABASE_SETTINGS: Readonly<Record<string, string>> = {
  search_path: '"$user", public, extensions',
  // As the Storage API sets it. A test of a policy on deleting takes that API's part.
  'storage.allow_delete_query': 'true',
}

const OPEN_SCHEMAS = ['auth', 'extensions', 'graphql', 'graphql_public', 'realtime', 'storage', 'supabase_functions']
const CLOSED_SCHEMAS = ['pgsodium', 'vault']

const SCHEMAS = `
${[...OPEN_SCHEMAS, ...CLOSED_SCHEMAS].map((name) => `create schema ${name};`).join('\n')}
grant usage on schema public, ${OPEN_SCHEMAS.join(', ')} to ${API_ROLES};
grant usage on schema vault to service_role;`

/** Whatever a migration makes in `public` is open to the API, until row security or a REVOKE closes it. */
const DEFAULT_GRANTS = ['tables', 'sequences', 'functions']
  .map((kind) => `alter default privileges in schema public grant all on ${kind} to ${API_ROLES};`)
  .join('\n')

export function supabaseSql({ available, shared }: { available: readonly string[]; shared: boolean }): string {
  const isReal = (name: string): boolean => available.includes(name)
  const extensions = installedExtensions(isReal, (name) => !shared || isReal(name))
  return [roles(shared), SCHEMAS, extensions, AUTH, STORAGE, REALTIME, WEBHOOKS, DEFAULT_GRANTS].join('\n')
}
