import type { TestDbOptions } from '@mayfly/core'
import { namesIn, pickOptions } from '@mayfly/core/option-table'
import { sandboxed } from '@mayfly/host'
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
  const empty = { ...pickOptions(options, namesIn('server', 'foundation')), server: false, binaries: false } as const
  if (options.from) return empty
  return { ...empty, postgres: sandboxed(options.postgres).postgres }
}

/** Where the scratch database is not what the assistant may take it for. */
export function caveatsOf({ options }: Project): string[] {
  const caveats: string[] = []
  const { wanted, postgres } = sandboxed(options.postgres)
  if (wanted !== postgres) {
    caveats.push(
      `This is PostgreSQL ${postgres}, since the project's ${wanted} is not embedded. SQL that works here may be too new for it.`,
    )
  }
  if (!options.from && !options.schema && !options.migrations?.length) {
    caveats.push('No migrations are configured, so the database starts empty. "mayfly init" finds them.')
  }
  return caveats
}
