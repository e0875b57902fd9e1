import { DEFAULT_POSTGRES, OLDEST_IN_ENGINE } from '@mayfly/base'
import type { TestDbOptions } from '@mayfly/core'
import { namesIn, pickOptions } from '@mayfly/core/option-table'
import { chooseProvider } from '@mayfly/host'
import type { FormatOptions, RuleLevel, Rules } from '@mayfly/sql/options'

/** The configuration, with the flags over it. */
export interface Project {
  options: Omit<TestDbOptions, 'from' | 'migrations' | 'seed'> & {
    from?: string
    migrations?: string[]
    seed?: string[]
  }
  rules?: Rules
  checkRules?: Map<string, RuleLevel>
  format?: FormatOptions
}

/**
 * The options for the empty server. A superuser on a native or an existing one could read any file and run any program,
 * so these always choose the engine, and name no file but a saved one within the project.
 */
export function engineOptions({ options }: Project): TestDbOptions {
  const empty = { ...pickOptions(options, namesIn('server', 'foundation')), server: false as const }
  if (options.from) return empty
  const wanted = wantedVersion(options)
  const postgres = wanted < OLDEST_IN_ENGINE ? DEFAULT_POSTGRES : wanted
  return { ...empty, postgres }
}

/** Where the scratch database is not what the assistant may take it for. */
export function caveatsOf({ options }: Project): string[] {
  const caveats: string[] = []
  const wanted = wantedVersion(options)
  if (wanted < OLDEST_IN_ENGINE) {
    caveats.push(
      `This is PostgreSQL ${DEFAULT_POSTGRES}, since the project's ${wanted} is not embedded. SQL that works here may be too new for it.`,
    )
  }
  if (!options.from && !options.schema && !options.migrations?.length) {
    caveats.push('No migrations are configured, so the database starts empty. "mayfly init" finds them.')
  }
  return caveats
}

function wantedVersion({ postgres }: Project['options']): number {
  return chooseProvider(false, postgres).postgres ?? DEFAULT_POSTGRES
}
