import type { Position } from '@mayfly/base'
import { type Script, type Statement, startOf } from '@mayfly/script'
import type { Folder } from './folder.ts'
import type { Objection } from './migration.ts'
import { refusesTransaction, statementsOf } from './transactions.ts'

export function refused(message: string, location: Position): Objection {
  return { rule: 'tool-refuses', message, location }
}

export function skipped(message: string, location: Position): Objection {
  return { rule: 'tool-skips', message, location }
}

/** For SQL files that a tool does not take for migrations. `form` is how it wants them named. */
export function misnamed(folder: Folder, names: string[], tool: string, form: string): Objection[] {
  const message = `${tool} never applies this file, because of its name. Name it as in ${form}, or move it away.`
  return names.map((name) => skipped(message, startOf(folder.resolve(name))))
}

/** For the second file of each version. */
export function* repeatedVersions(
  files: string[],
  versionOf: (file: string) => string,
  tool: string,
): Generator<Objection> {
  const seen = new Set<string>()
  for (const file of files) {
    const version = versionOf(file)
    const message = `Another migration has version ${version}, and ${tool} can record only one. Renumber it.`
    if (seen.has(version)) yield refused(message, startOf(file))
    seen.add(version)
  }
}

/** The first statement that PostgreSQL refuses to run inside a transaction. */
export function firstOutsideTransactions(scripts: Script[]): Statement | undefined {
  for (const statement of statementsOf(scripts)) if (refusesTransaction(statement)) return statement
  return undefined
}

/** For a statement that refuses a transaction, in scripts that the tool sends as one query. */
export function* crowdedQuery(scripts: Script[], tool: string): Generator<Objection> {
  const [, second] = statementsOf(scripts)
  const statement = second && firstOutsideTransactions(scripts)
  if (!statement) return
  const message = `${tool} sends this statement together with others, which makes a transaction, and it cannot run in one. Give it a migration of its own.`
  yield refused(message, statement.position)
}
