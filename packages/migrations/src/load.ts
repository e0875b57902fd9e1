import { textScript } from '@mayfly/script'
import { applyMigrations } from './apply/apply-migrations.ts'
import { plainMigration } from './folders/plain.ts'
import type { LoadOptions, LoadTarget } from './load-options.ts'
import { type LoadPlan, readPlan } from './load-plan.ts'
import { Progress } from './progress.ts'

/**
 * Applies a SQL file, a migration folder, a CSV file or a folder of them. Stops at the first failure.
 *
 * @example
 * await loadPath('db/migrations', target, { onProgress: ({ file }) => console.log(file) })
 */
export async function loadPath(path: string, target: LoadTarget, options: LoadOptions = {}): Promise<void> {
  await applyPlan(readPlan(path), target, options)
}

/**
 * Applies SQL text as psql would. `label` stands for the file name in errors.
 *
 * @example
 * await loadSql('create table t (id int)', target, { label: 'schema' })
 */
export async function loadSql(
  text: string,
  target: LoadTarget,
  options: LoadOptions & { label?: string } = {},
): Promise<void> {
  const { label = 'sql' } = options
  const migrations = [plainMigration(label, textScript(text, label))]
  await applyPlan({ tool: 'plain', migrations, seeds: [] }, target, options)
}

/** Applies a plan from `readPlan`, or one made from it: a single migration, say, or a down part in the place of `up`. */
export async function applyPlan(plan: LoadPlan, target: LoadTarget, options: LoadOptions = {}): Promise<void> {
  const progress = new Progress(plan.migrations.length + plan.seeds.length, options)
  await applyMigrations(plan, target, progress, options)
  if (plan.seeds.length === 0) return
  // Our own module and not the parser itself: a CommonJS bundle then defers it with `require`, which Jest allows.
  const { loadSeeds } = await import('./seeds/load-seeds.ts')
  await loadSeeds(plan.seeds, target, progress)
}
