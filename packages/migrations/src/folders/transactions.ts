import type { Script } from '@mayfly/script'
import { outlineOf, readScript, type Statement } from '@mayfly/script'
import type { MigrationPart, TransactionMode } from './migration.ts'

const REFUSES_TRANSACTION =
  /^((create|drop) (unique )?index concurrently|(create|drop) (database|tablespace|subscription)|alter system|vacuum|discard all|reindex (schema|database|system|\w+ concurrently)|alter table .* detach partition .* concurrently)\b/

export function* statementsOf(scripts: Script[]): Generator<Statement> {
  for (const script of scripts) {
    for (const step of readScript(script)) if (step.kind === 'statement') yield step
  }
}

/** Whether PostgreSQL refuses to run a statement inside a transaction. */
export function refusesTransaction(statement: Statement): boolean {
  return REFUSES_TRANSACTION.test(outlineOf(statement))
}

/** A part whose mode depends on its statements. They are read when it is asked for, so listing a folder stays cheap. */
export function partDecidedBy(
  scripts: Script[],
  decide: (statements: Iterable<Statement>) => TransactionMode,
): MigrationPart {
  let mode: TransactionMode | undefined
  return {
    scripts,
    get transaction(): TransactionMode {
      mode ??= decide(statementsOf(scripts))
      return mode
    },
  }
}

/** A part that its tool sends as one query, which PostgreSQL makes a transaction if it has several statements. */
export function singleQueryPart(scripts: Script[]): MigrationPart {
  return partDecidedBy(scripts, ([, second]) => (second ? 'implicit' : 'none'))
}

/** A part that its tool wraps in a transaction. One that cannot run that way still loads, and `check` reports it. */
export function lenientPart(scripts: Script[]): MigrationPart {
  return partDecidedBy(scripts, (statements) => {
    for (const statement of statements) if (refusesTransaction(statement)) return 'none'
    return 'implicit'
  })
}
