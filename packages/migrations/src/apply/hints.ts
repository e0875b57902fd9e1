import { outlineOf, type Statement, sqlOf } from '@mayfly/script'
import type pg from 'pg'
import { extendMessage, isDatabaseError, SYNTAX_ERROR } from './database-error.ts'

/** undefined_table, undefined_function and undefined_object. */
const NOT_FOUND = ['42P01', '42883', '42704']
const MAINTENANCE = /^((create|refresh) materialized view|create (unique )?index|reindex|cluster|vacuum|analy[sz]e)\b/
const INSIDE_A_FUNCTION = /^(SQL|PL\/pgSQL) function /m
const FIRST_WITH_SAFE_SEARCH_PATH = 17
const VERSION_NUMBER_SCALE = 10_000
const SAFE_SEARCH_PATH =
  'Since PostgreSQL 17, a function that a materialized view or an index calls is searched with only pg_catalog on its path. Qualify the name, give the function a SET search_path, or pick your server\'s version with the "postgres" option.'

/** Each is tried on the text around a syntax error. */
const NOT_YET_SQL: [pattern: RegExp, hint: string][] = [
  [
    /\{\{|\{%|<%/,
    'The file seems to be a template, which its tool renders first. Run that tool with commandMigrations(), or load the rendered SQL.',
  ],
  [
    /\$\{[^}\n]+\}/,
    'This looks like a placeholder. The "placeholders" option fills those in a folder of Flyway or graphile-migrate; run any other tool with commandMigrations().',
  ],
]
const CHARACTERS_BEFORE = 2
const CHARACTERS_AFTER = 80

/** Adds what a failure probably means to its message, which is all that test runners show. May end the transaction. */
export async function addHint(error: unknown, statement: Statement, client: pg.Client): Promise<void> {
  if (!isDatabaseError(error) || 'location' in error) return
  const hint = templateHint(error, statement) ?? (await searchPathHint(error, statement, client))
  if (!hint) return
  extendMessage(error, `. ${hint}`)
  error.hint ??= hint
}

function templateHint({ code, position }: pg.DatabaseError, statement: Statement): string | undefined {
  if (code !== SYNTAX_ERROR || !position) return undefined
  const at = Number(position) - 1
  const near = sqlOf(statement).slice(Math.max(at - CHARACTERS_BEFORE, 0), at + CHARACTERS_AFTER)
  return NOT_YET_SQL.find(([pattern]) => (pattern.exec(near)?.index ?? Infinity) <= CHARACTERS_BEFORE + 1)?.[1]
}

async function searchPathHint(
  error: pg.DatabaseError,
  statement: Statement,
  client: pg.Client,
): Promise<string | undefined> {
  if (!NOT_FOUND.includes(error.code ?? '') || !INSIDE_A_FUNCTION.test(error.where ?? '')) return undefined
  // A name with its schema is missing on every version.
  if (!MAINTENANCE.test(outlineOf(statement)) || /^\w+ "?[^\s"(]+\./.test(error.message)) return undefined
  await client.query('rollback')
  const { rows } = await client.query('show server_version_num')
  return rows[0].server_version_num / VERSION_NUMBER_SCALE >= FIRST_WITH_SAFE_SEARCH_PATH ? SAFE_SEARCH_PATH : undefined
}
