import type { MigrationPart, MigrationSet } from '../folders/migration.ts'
import type { LoadOptions, LoadTarget } from '../load-options.ts'
import type { Progress } from '../progress.ts'
import { readScript } from '../script/script-reader.ts'
import { startOf } from '../text/position.ts'
import { Session } from './session.ts'

/** Applies the up parts, with the connections and transactions that their tool would use. */
export async function applyMigrations(
  { tool, migrations }: MigrationSet,
  target: LoadTarget,
  progress: Progress,
  options: LoadOptions,
): Promise<void> {
  const session = new Session(target, progress, options)
  try {
    for (const [index, migration] of migrations.entries()) {
      await options.beforeMigration?.(migration)
      const { file, up } = migration
      const start = startOf(file)
      if (up.transaction === 'own' || (up.transaction === 'shared' && (index === 0 || options.commitEach))) {
        await session.control('begin', start)
      }
      await runPart(up, session)

      if (up.transaction === 'none') session.assertCommitted()
      const goesOn = up.transaction === 'shared' && !options.commitEach && index < migrations.length - 1
      if (session.inTransaction && !goesOn) await session.control('commit', start)
      // Plain files each get a psql of their own, so a dump's emptied search_path does not reach the next one.
      if (tool === 'plain') await session.disconnect()
      if (tool === 'flyway') await session.control('reset role; reset search_path', start)
      if (!goesOn) await options.afterMigration?.(migration)
      progress.fileDone(file)
    }
  } finally {
    await session.disconnect()
  }
}

async function runPart({ scripts, transaction }: MigrationPart, session: Session): Promise<void> {
  for (const script of scripts) {
    for (const step of readScript(script)) {
      if (transaction === 'implicit' && step.kind === 'statement' && !session.inTransaction) {
        await session.control('begin', step.position)
      }
      await session.perform(step)
    }
  }
}
