import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import type { Statement } from '@mayfly/script'
import pg from 'pg'

/** Scripts visit these only to drop and create their own database. */
const MAINTENANCE_DATABASES = ['postgres', 'template1']
const NAMES_A_DATABASE = /^(alter database \S+ (set (?!tablespace)|reset )|(comment|grant|revoke) (.* )?on database )/

/** Whether a statement would create, drop or reshape a whole database. On a shared server that could be a real one. */
export function managesADatabase(outline: string): boolean {
  return /^(create|drop|alter) database\b/.test(outline) && !namesADatabase(outline)
}

/** Whether a statement gives a database a setting, a comment or privileges. */
export function namesADatabase(outline: string): boolean {
  return NAMES_A_DATABASE.test(outline)
}

/** Points such a statement at the database that is being loaded, whatever the script calls it. */
export async function redirect(statement: Statement, client: pg.Client): Promise<Statement> {
  const { words, source } = statement
  const first = words.findIndex(({ text }) => text === 'database') + 1
  let last = first
  while (words[last + 1] && source.slice(words[last]?.end, words[last + 1]?.start).trim() === ',') last++
  const start = words[first]?.start ?? 0
  const end = words[last]?.end ?? 0
  const { rows } = await client.query('select pg_catalog.current_database() as name')
  const edits = statement.edits.filter((edit) => edit.end <= start || edit.start >= end)
  edits.push({ start, end, text: pg.escapeIdentifier(rows[0].name) })
  return { ...statement, edits: edits.sort((a, b) => a.start - b.start) }
}

/** The database that a script has chosen once it connects to `next`. Two would be silently merged, so that is refused. */
export function chooseDatabase(
  chosen: string | undefined,
  next: string | undefined,
  location: Position,
): string | undefined {
  if (next === undefined || MAINTENANCE_DATABASES.includes(next)) return chosen
  if (chosen === undefined || chosen === next) return next
  const message = `The script connects to both "${chosen}" and "${next}", but a test has one database. Give each its own script.`
  throw new MayflyError('MAYFLY_MULTIPLE_DATABASES', message, { location })
}
