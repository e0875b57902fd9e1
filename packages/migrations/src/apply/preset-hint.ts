const SCHEMAS = 'auth|storage|realtime|extensions|vault|graphql|graphql_public|pgsodium|supabase_functions'
const ROLES = 'anon|authenticated|authenticator|service_role|dashboard_user|supabase_\\w+'

/** None of these can be said of a database that has the preset. */
const LACKS_SUPABASE = [
  new RegExp(`^schema "(${SCHEMAS})" does not exist`),
  new RegExp(`^role "(${ROLES})" does not exist`),
  /^relation "(auth\.(users|identities|sessions)|storage\.(buckets|objects)|realtime\.messages|vault\.\w*secrets)" does not/,
  /^function (auth\.(uid|jwt|role|email)\(\)|extensions\.uuid_generate_v4\(\)) does not exist/,
  /^publication "supabase_realtime" does not exist/,
  /^(extension "|could not open extension control file ".*\/)(pg_graphql|pgsodium|supabase_vault)(" is not av|\.control)/,
]
/** These may as well be a CREATE EXTENSION that is missing, so they count only in the platform's own folder. */
const LACKS_ITS_EXTENSIONS = /^function (uuid_generate_v4\(\)|gen_random_bytes\(integer\)|gen_salt\(unknown\)) does not/
const IN_ITS_FOLDER = /(^|[\\/])supabase[\\/]/
const LACKS_CRON = /^(schema "cron"|relation "cron\.job") does not exist/

/** What to add to an error's message, if the SQL in `file` seems to count on a platform. Otherwise empty. */
export function presetAdvice(message: string, file: string): string {
  const lacksPreset =
    LACKS_SUPABASE.some((pattern) => pattern.test(message)) ||
    (IN_ITS_FOLDER.test(file) && LACKS_ITS_EXTENSIONS.test(message))
  if (lacksPreset) return ". If this SQL is for Supabase, use the option preset: 'supabase', or --preset supabase."
  if (!LACKS_CRON.test(message)) return ''
  return '. If pg_cron is turned on outside the migrations, name it in "standIns", and create it in the option "schema".'
}
