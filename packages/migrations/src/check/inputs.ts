import { MayflyError } from '@mayfly/base'
import { statPath } from '@mayfly/script'
import { Folder } from '../folders/folder.ts'
import type { Migration } from '../folders/migration.ts'
import { compareNaturally } from '../folders/ordering.ts'
import { type LoadPlan, readPlan } from '../load-plan.ts'
import { Changes } from './changed-since.ts'
import type { CheckOptions } from './check-options.ts'
import type { Findings } from './finding.ts'
import { migrationsAfter } from './since.ts'

export interface Source {
  path: string
  plan: LoadPlan
}

export interface Inputs {
  sources: Source[]
  /** The migrations that `since` and `changedSince` leave. */
  recent: Set<Migration>
  changes: Changes | undefined
  against: Source | undefined
  queryFiles: string[]
}

/** Reads every path before any database starts, so that a wrong call fails at once. Undefined: one has a fault. */
export async function readInputs(options: CheckOptions, findings: Findings): Promise<Inputs | undefined> {
  const { paths, since, changedSince, queries = [] } = options
  const read = async (path: string): Promise<Source | undefined> =>
    (await findings.attempt(path, () => ({ path, plan: readPlan(path) })))?.value
  const sources: Source[] = []
  for (const path of paths) {
    const source = await read(path)
    if (source) sources.push(source)
  }
  const against = options.against === undefined ? undefined : await read(options.against)
  const queryFiles = queries.flatMap(listQueryFiles)
  if (findings.all.length > 0) return undefined

  const migrations = sources.flatMap(({ plan }) => plan.migrations)
  if (options.down && !migrations.some(({ down }) => down)) {
    const message = `No migration in ${paths.join(' or ')} has a down part. Add them, or leave out --down.`
    throw new MayflyError('MAYFLY_NO_MIGRATIONS', message)
  }
  const later = since === undefined ? migrations : migrationsAfter(since, migrations)
  const changes = changedSince === undefined ? undefined : await Changes.since(changedSince, paths)
  const changed = await findings.attempt(paths.join(), () =>
    later.filter((each) => changes?.hasMigration(each) ?? true),
  )
  return changed && { sources, recent: new Set(changed.value), changes, against, queryFiles }
}

export function nothingToCheck(paths: string[]): MayflyError {
  const message = `Nothing to check: found no SQL statement in ${paths.join(' or ')}. Point at files that hold some.`
  return new MayflyError('MAYFLY_NO_MIGRATIONS', message)
}

function listQueryFiles(path: string): string[] {
  if (!statPath(path).isDirectory()) return [path]
  const folder = new Folder(path)
  const names = folder.all(/\.sql$/i).sort(compareNaturally)
  if (names.length === 0) throw nothingToCheck([path])
  return names.map((name) => folder.resolve(name))
}
