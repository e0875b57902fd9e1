import type { Position } from '@mayfly/base'
import { outlineOf } from '@mayfly/script'
import type { Folder } from '../folder.ts'
import type { Objection } from '../migration.ts'
import { misnamed, refused } from '../objections.ts'
import { refusesTransaction, statementsOf } from '../transactions.ts'
import { ANY_VERSION, named } from './names.ts'
import type { FlywayScript } from './script-settings.ts'

/** Those that Flyway knows to keep out of a transaction. PostgreSQL has a few more. */
const KNOWN_TO_FLYWAY =
  /^((create|drop) (unique )?index concurrently|(create|drop) (database|tablespace|subscription)|alter system|vacuum|discard all|reindex (schema|database|system))\b/
const FLAGS = ['executeInTransaction', 'placeholderReplacement']
const KEYS = [...FLAGS, 'encoding', 'shouldExecute']
const MEANT_AS_MIGRATION = /(^|\/)([vub]_?\d|r_|\d)[^/]*\.sql$/i

export function* flywayObjections(folder: Folder, scripts: Iterable<FlywayScript>): Generator<Objection> {
  const valid = new Set(named(folder, `([VUB]${ANY_VERSION}|R)`))
  const invalid = folder.all(MEANT_AS_MIGRATION).filter((file) => !valid.has(file))
  yield* misnamed(folder, invalid, 'Flyway', 'V1__name.sql, with two underscores')
  for (const script of scripts) {
    for (const [key, setting] of script.settings) {
      if (!KEYS.includes(key)) {
        yield refused(`Flyway refuses the unknown key ${key}. A script may set ${KEYS.join(', ')}.`, setting.position)
      } else if (FLAGS.includes(key) && !/^(true|false)$/i.test(setting.text)) {
        yield refused(`Flyway refuses this value of ${key}. Use a bare true or false.`, setting.position)
      }
    }
    if (!script.settings.has('executeInTransaction')) yield* transactionObjections(script)
  }
}

function* transactionObjections(script: FlywayScript): Generator<Objection> {
  let known: Position | undefined
  let unknown: Position | undefined
  let hasOthers = false
  for (const statement of statementsOf([script])) {
    if (KNOWN_TO_FLYWAY.test(outlineOf(statement))) {
      known ??= statement.position
    } else {
      hasOthers = true
      if (refusesTransaction(statement)) unknown ??= statement.position
    }
  }
  const setting = "set executeInTransaction=false in the script's .sql.conf"
  if (known && hasOthers) {
    const message = `This statement cannot run in a transaction, and Flyway refuses it beside others that can, unless "mixed" is on. Give it a migration of its own, or ${setting}.`
    yield refused(message, known)
  } else if (unknown) {
    yield refused(
      `Flyway runs this statement in a transaction, which PostgreSQL refuses. To avoid that, ${setting}.`,
      unknown,
    )
  }
}
