import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import { type Statement, scanStatement, sqlOf } from '@mayfly/script'
import pg from 'pg'
import type { LoadNotice } from '../load-options.ts'
import { bareName, nameAt } from './statement-names.ts'

/** Scripts visit these only to drop and create their own database. */
const MAINTENANCE_DATABASES = ['postgres', 'template1']
const NAMES_A_DATABASE =
  /^(alter database \S+ (set (?!tablespace)|reset )|alter (role|user) \S+ in database |(comment|grant|revoke|security label) (.* )?on database |reindex (database|system) (concurrently )?(?!concurrently$)\S)/

/** Whether a statement would create, drop or reshape a whole database. On a shared server that could be a real one. */
export function managesADatabase(outline: string): boolean {
  return /^(create|drop|alter) database\b/.test(outline) && !namesADatabase(outline)
}

/** Whether a statement gives a database a setting, a comment or privileges, or reindexes it. */
export function namesADatabase(outline: string): boolean {
  return NAMES_A_DATABASE.test(outline)
}

/** Points such a statement at the database that is being loaded, whatever the script calls it. */
export async function redirect(statement: Statement, client: pg.Client): Promise<Statement> {
  const { words, source } = statement
  let first = words.findIndex(({ text }) => text === 'database' || text === 'system') + 1
  if (words[first]?.text === 'concurrently') first++
  let last = first
  while (words[last + 1] && source.slice(words[last]?.end, words[last + 1]?.start).trim() === ',') last++
  const start = words[first]?.start ?? 0
  const end = words[last]?.end ?? 0
  const { rows } = await client.query('select pg_catalog.current_database() as name')
  const edits = statement.edits.filter((edit) => edit.end <= start || edit.start >= end)
  edits.push({ start, end, text: pg.escapeIdentifier(rows[0].name) })
  return { ...statement, edits: edits.sort((a, b) => a.start - b.start) }
}

/** Follows the databases that one load's scripts create and connect to. The test's database stands for one of them. */
export class ScriptDatabases {
  readonly #created = new Map<string, Position>()
  #chosen: string | undefined

  /** Takes note of a statement for which `managesADatabase` holds. */
  skip(statement: Statement, outline: string): void {
    const start = /^(create database|drop database( if exists)?) /.exec(outline)?.[0]
    if (!start) return
    const name = bareName(nameAt(scanned(statement), start.split(' ').length - 1))
    if (start.startsWith('create')) this.#created.set(name, statement.position)
    else this.#created.delete(name)
  }

  /** Two would be silently merged, so that is refused. */
  connect(next: string | undefined, location: Position): void {
    if (next === undefined || MAINTENANCE_DATABASES.includes(next)) return
    this.#chosen ??= next
    if (this.#chosen === next) return
    const message = `The script connects to both "${this.#chosen}" and "${next}", but a test has one database. Give each its own script.`
    throw new MayflyError('MAYFLY_MULTIPLE_DATABASES', message, { location })
  }

  /** For each database that was to be created and that nothing stands for. */
  *notices(): Generator<LoadNotice> {
    for (const [name, location] of this.#created) {
      if (name === this.#chosen) continue
      const message = `Database "${name}" was not created: a script loads into the test's one database. For a second one, call createTestDb() again, or run CREATE DATABASE with db.query().`
      yield { kind: 'database-skipped', message, location }
    }
  }
}

/** With psql's variables filled in, since one may hold the name. */
function scanned(statement: Statement): Statement {
  const source = sqlOf(statement)
  return { ...statement, source, words: scanStatement(source, true).words }
}
