/**
 * Guesses from a statement whether it may change its session. A wrong yes costs a question to the backend at the next
 * reset, so plain reads and writes must give no.
 */
import type { Statement } from './statement.ts'

/** Longer text is data, not a session's set-up. */
const MAX_SCANNED_LENGTH = 4096
/** Finds `set_config`, and the names of custom settings, which `pg_settings` does not list. */
const SETS_CONFIG = /\bset_config\s*\(\s*(?:'([\w.$]+)')?|\bset\s+(?:session\s+)?"?(\w+"?\."?[\w.$]+)/gi
const CUSTOM_NAME = /^[a-z_][\w$]*(?:\.[a-z_][\w$]*)+$/i
const MAX_NAME_LENGTH = 200
const HOLDS = /advisory_lock|\b(?:temp|temporary|pg_temp)\b|\bwith\s+hold\b/i
const RUNS_CODE = /^(?:\s|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:do|call|execute)\b|;\s*(?:do|call|execute)\b/i
/** A call in a select list or as a table, which is how a function is run for its effects. */
const CALL = /(?:\b(?:select|from|join|lateral)\s|,)\s*(?:(?:"[^"]+"|\w+)\.)?("[^"]+"|\w+)\s*\(/gi
/** Words before a parenthesis that are common in queries, and run none of the user's code. */
const HARMLESS =
  /^(?:pg_\w+|jsonb?_\w+|to_\w+|array\w*|string_agg|row\w*|date_\w+|current_\w+|count|sum|min|max|avg|coalesce|nullif|greatest|least|cast|exists|not|distinct|lateral|now|lower|upper|length|concat|extract|round|rank|unnest|generate_series|nextval|gen_random_uuid|version|set_config)$/i

export interface Effects {
  setsConfig: boolean
  /** The names of custom settings that it may have set. */
  customSettings: string[]
  /** Whether it may have taken an advisory lock, or made a temporary table or a lasting cursor. */
  holds: boolean
  /** Whether it runs code that cannot be seen here, and may do any of those. */
  runsCode: boolean
}

export function effectsOf(statement: Statement): Effects {
  const text = statement.sql.slice(0, MAX_SCANNED_LENGTH)
  const customSettings = settingsNamedIn(text)
  const setsConfig = customSettings !== undefined
  let runsCode = RUNS_CODE.test(text)
  CALL.lastIndex = 0
  for (let call = CALL.exec(text); call && !runsCode; call = CALL.exec(text)) runsCode = !HARMLESS.test(call[1])
  // The name may be a bound value, or an argument of the user's own function.
  const values = setsConfig || runsCode ? [...statement.params, ...text.split("'")] : []
  return {
    setsConfig,
    customSettings: [...(customSettings ?? []), ...values.filter(isCustomName)],
    holds: HOLDS.test(text),
    runsCode,
  }
}

/** Undefined if the text does not set any in a way that its command tag would hide. */
export function settingsNamedIn(text: string): string[] | undefined {
  let names: string[] | undefined
  for (let match = SETS_CONFIG.exec(text); match; match = SETS_CONFIG.exec(text)) {
    const name = (match[1] ?? match[2])?.replaceAll('"', '')
    names ??= []
    if (isCustomName(name)) names.push(name)
  }
  return names
}

function isCustomName(value: unknown): value is string {
  return typeof value === 'string' && value.length <= MAX_NAME_LENGTH && CUSTOM_NAME.test(value)
}
