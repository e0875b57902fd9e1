import { randomUUID } from 'node:crypto'
import { MayflyError } from '@mayfly/base'
import type { StageCall, StageCommand } from './stage/commands.ts'

/** For one exploration. */
export function stageCaller(database: { ask(name: 'stage', args: [StageCommand]): Promise<unknown> }): StageCall {
  const exploration = randomUUID()
  return ((name, ...args) => database.ask('stage', [{ exploration, name, args }])) as StageCall
}

/** Runs a search, and leaves the database as it was, whatever happens. */
export async function onStage<T>(call: StageCall, purpose: 'races' | 'faults', search: () => Promise<T>): Promise<T> {
  await call('open', purpose)
  let result: T
  try {
    result = await search()
  } catch (error) {
    // The first failure is the one to hear of.
    await call('close', error instanceof MayflyError && error.code === 'MAYFLY_TASK_STUCK').catch(() => {})
    throw error
  }
  await call('close', false)
  return result
}
