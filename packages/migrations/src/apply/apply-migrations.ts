import { readScript, startOf } from '@mayfly/script'
import type { MigrationPart, MigrationSet } from '../folders/migration.ts'
import type { LoadOptions, LoadTarget } from '../load-options.ts'
import type { Progress } from '../progress.ts'
import { ScriptRunner } from './script-runner.ts'

/** Applies the up parts, with the connections and transactions that their tool would use. */
export async function applyMigrations(
  { tool, migrations }: MigrationSet,
  target: LoadTarget,
  progress: Progress,
  options: LoadOptions,
): Promise<void> {
  const runner = new ScriptRunner(target, progress, options)
  try {
    for (const [index, migration] of migrations.entries()) {
      await options.beforeMigration?.(migration)
      const { file, up } = migration
      const start = startOf(file)
      if (up.transaction === 'own' || (up.transaction === 'shared' && (index === 0 || options.commitEach))) {
        await runner.control('begin', start)
      }
      await runPart(up, runner)

      if (up.transaction === 'none') runner.assertCommitted()
      const goesOn = up.transaction === 'shared' && !options.commitEach && index < migrations.length - 1
      if (runner.inTransaction && !goesOn) await runner.control('commit', start)
      // Plain files each get a psql of their own, so a dump's emptied search_path does not reach the next one.
      if (tool === 'plain') await runner.disconnect()
      if (tool === 'flyway') await runner.control('reset role; reset search_path', start)
      if (!goesOn) await options.afterMigration?.(migration)
      progress.fileDone(file)
    }
  } finally {
    await runner.disconnect()
  }
}

async function runPart({ scripts, transaction }: MigrationPart, runner: ScriptRunner): Promise<void> {
  for (const script of scripts) {
    for (const step of readScript(script)) {
      if (transaction === 'implicit' && step.kind === 'statement' && !runner.inTransaction) {
        await runner.control('begin', step.position)
      }
      await runner.perform(step)
    }
  }
}
