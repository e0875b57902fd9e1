/** Checks one migration that is not deployed yet, and says nothing of the history before it. */
import { realpathSync } from 'node:fs'
import { dirname } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { accessing, type Script, textScript } from '@mayfly/script'
import { ANNOTATED_TOOLS } from '../folders/annotated/tools.ts'
import type { Migration, MigrationPart } from '../folders/migration.ts'
import { directionOf } from '../folders/sections.ts'
import { lenientPart } from '../folders/transactions.ts'
import { type LoadPlan, readPlan } from '../load-plan.ts'
import { type CheckResult, checkInputs } from './check.ts'
import type { CheckOptions, ScratchDatabase } from './check-options.ts'
import { Findings } from './finding.ts'
import type { Source } from './inputs.ts'

export type Proposal =
  | { path: string }
  /** Without `inTransaction`, it runs as most of the history does. */
  | { sql: string; label: string; inTransaction?: boolean }

export interface ProposalOptions extends Pick<CheckOptions, 'paths' | 'placeholders' | 'historyTable'> {
  /** Opens a database to which `paths` have been applied, or else one to which they have not. */
  createDatabase(state: 'migrated' | 'empty'): Promise<ScratchDatabase>
}

/** A file of the history is judged in its place there. Anything else is judged as the next migration. */
export async function checkProposal(proposal: Proposal, options: ProposalOptions): Promise<CheckResult> {
  const history = options.paths.map((path) => ({ path, plan: readPlan(path) }))
  const migrations = history.flatMap(({ plan }) => plan.migrations)
  const run = (sources: Source[], recent: Migration[], texts?: Map<string, string>): Promise<CheckResult> => {
    const inputs = { sources, recent: new Set(recent), changes: undefined, against: undefined, queryFiles: [] }
    const paths = sources.map(({ path }) => path)
    const createDatabase = () => options.createDatabase(sources === history ? 'empty' : 'migrated')
    return checkInputs(inputs, { ...options, paths, createDatabase }, new Findings(), texts)
  }

  if ('sql' in proposal) {
    const { sql, label, inTransaction } = proposal
    assertOnlyUp(sql)
    const up = partLike(migrations, textScript(sql, label), inTransaction)
    const plan: LoadPlan = { tool: 'plain', migrations: [{ name: label, file: label, up }], seeds: [] }
    return run([{ path: label, plan }], plan.migrations, new Map([[label, sql]]))
  }
  const { path } = proposal
  const real = realPath(path)
  // Prisma's and Diesel's migrations are known by their folders.
  const own = migrations.filter(({ file }) => [realPath(file), realPath(dirname(file))].includes(real))
  if (own.length > 0) return run(history, own)
  const plan = readPlan(path)
  if (plan.tool === 'plain')
    for (const migration of plan.migrations) migration.up = partLike(migrations, migration.up.scripts[0])
  return run([{ path, plan }], plan.migrations)
}

function realPath(path: string): string {
  return accessing(path, () => realpathSync.native(path))
}

/** A transaction keeps its locks to the end, so whether there is one decides some of the hazards. */
function partLike(history: Migration[], script: Script, inTransaction?: boolean): MigrationPart {
  const scripts = [{ ...script, placeholders: history.at(-1)?.up.scripts[0]?.placeholders }]
  if (inTransaction !== undefined) return { scripts, transaction: inTransaction ? 'implicit' : 'none' }
  const wrapped = history.filter(({ up }) => up.transaction !== 'none')
  return wrapped.length > history.length - wrapped.length ? lenientPart(scripts) : { scripts, transaction: 'none' }
}

/** As plain text, a down part would run straight after its up part. */
function assertOnlyUp(sql: string): void {
  const markers = ANNOTATED_TOOLS.flatMap((tool) => sql.match(new RegExp(tool.markers, 'gim')) ?? [])
  const down = markers.find((marker) => directionOf({ marker }) === 'down')
  if (!down) return
  const message = `The text has a down part, from "${down.trim()}". Leave that out, or save the migration and give its path.`
  throw new MayflyError('MAYFLY_INVALID_ARGUMENT', message)
}
