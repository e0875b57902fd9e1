import { createHash } from 'node:crypto'
import { WARN_OF_CALLS } from './stand-ins/pg-net-absence.ts'
import { filesOf, type StandIn } from './stand-ins/stand-in.ts'
import { standInFor } from './stand-ins/stand-in-for.ts'
import { PLATFORM_STAND_INS } from './supabase/extensions.ts'
import { SUPABASE_SETTINGS, supabaseSql } from './supabase/supabase.ts'

/** What is known of the server on which the groundwork is laid. */
export interface Facts {
  /** The extensions that it had before any stand-in was added. */
  available: readonly string[]
  /** It is an existing server: it takes no files, and its roles are everybody's. */
  shared: boolean
}

/** What the options `preset` and `standIns` put beneath the schema. */
export interface Groundwork {
  /** Changes whenever the result would. */
  key: string
  /** Defaults, which the user's own override. */
  settings: Readonly<Record<string, string>>
  /** Control files and scripts, by name, for the extensions that are not available. */
  files(available: readonly string[]): Record<string, string>
  /** To run once the files are in place. Empty if there is nothing to run. */
  sql(facts: Facts): string
  /** To run after the user's steps. It warns of what loads here, and would fail on the platform. */
  review: string | undefined
}

export function groundworkFor(preset: 'supabase' | undefined, names: readonly string[]): Groundwork {
  const standIns = new Map<string, StandIn>([
    ...names.toSorted().map((name) => [name, standInFor(name)] as const),
    ...(preset ? PLATFORM_STAND_INS : []),
  ])
  const files: Groundwork['files'] = (available) =>
    Object.fromEntries(
      // Not even a script is added to a real extension, since PostgreSQL might prefer it to the real ones.
      [...standIns].flatMap(([name, standIn]) => (available.includes(name) ? [] : filesOf(name, standIn))),
    )
  const sql: Groundwork['sql'] = (facts) => (preset ? supabaseSql(facts) : '')
  const content = [files([]), sql({ available: [], shared: false }), sql({ available: [], shared: true })]
  const key = `groundwork ${createHash('sha256').update(JSON.stringify(content)).digest('hex')}`
  return { key, settings: preset ? SUPABASE_SETTINGS : {}, files, sql, review: preset && WARN_OF_CALLS }
}
