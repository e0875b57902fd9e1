/** What Supabase's command line would do around a folder of migrations. */
import { existsSync } from 'node:fs'
import { basename, dirname, join, posix } from 'node:path'
import { parse } from 'smol-toml'
import { displayPath } from '../report/diagnostic.ts'
import { addToSchema, type Choices } from './choices.ts'
import type { Pin } from './find-version.ts'
import { pathFrom, readSmallFile, readTree } from './tree.ts'

interface Settings {
  api?: { auto_expose_new_tables?: unknown }
  db?: { major_version?: unknown; seed?: { enabled?: unknown; sql_paths?: unknown } }
}

const API_ROLES = 'anon, authenticated, service_role'
const DEFAULT_GRANTS = [
  'select, insert, update, delete on tables',
  'usage, select on sequences',
  'execute on functions',
]
const WILDCARDS: Record<string, string> = { '**/': '(.*/)?', '*': '[^/]*', '?': '[^/]' }

/** Does nothing unless `migrations` lies in a folder named `supabase`. Gives the version that the project pins. */
export function followSupabase(migrations: string, choices: Choices): Pin | undefined {
  const home = dirname(migrations)
  if (basename(home) !== 'supabase') return undefined
  const file = join(home, 'config.toml')
  const { api, db } = readSettings(file, choices)
  const { options } = choices
  options.preset = 'supabase'
  const roles = join(home, 'roles.sql')
  if (existsSync(roles) && !options.migrations?.includes(roles)) options.migrations?.unshift(roles)
  if (db?.seed?.enabled !== false) options.seed ??= seedsOf(home, db?.seed?.sql_paths ?? 'seed.sql')
  if (api?.auto_expose_new_tables === false) {
    for (const grant of DEFAULT_GRANTS)
      addToSchema(choices, `alter default privileges in schema public revoke ${grant} from ${API_ROLES}`)
    choices.notes.push('config.toml turns off auto_expose_new_tables, so "schema" revokes the default grants.')
  }
  return typeof db?.major_version === 'number' ? { version: db.major_version, file } : undefined
}

function readSettings(file: string, { notes }: Choices): Settings {
  try {
    return parse(readSmallFile(file))
  } catch {
    // The parser's message quotes lines of the file, which may hold secrets.
    notes.push(`${displayPath(file)} is not valid TOML, so its version and its seeds were not read.`)
    return {}
  }
}

function seedsOf(home: string, patterns: unknown): string[] {
  const files = [...readTree(home).listings].flatMap(([folder, { files }]) => files.map((name) => join(folder, name)))
  const matches = [patterns].flat().flatMap((pattern) => {
    const glob = posix.normalize(String(pattern))
    if (!/[*?]/.test(glob)) return /\.sql$/i.test(glob) && existsSync(join(home, glob)) ? [join(home, glob)] : []
    const source = glob.replace(/\*\*\/|\*+|[^\w/]/g, (part) => WILDCARDS[part.replace(/^\*+$/, '*')] ?? `\\${part}`)
    return files.filter((file) => new RegExp(`^${source}$`).test(pathFrom(home, file))).sort()
  })
  return [...new Set(matches)]
}
