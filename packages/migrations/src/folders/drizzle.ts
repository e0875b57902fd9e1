import { posix } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { readWholeText } from '@mayfly/script'
import type { Folder } from './folder.ts'
import type { Migration, MigrationSet } from './migration.ts'
import { migrationFolders } from './prisma.ts'
import { readSections } from './sections.ts'

const JOURNAL = 'meta/_journal.json'
export const BREAKPOINT = /--> statement-breakpoint/

/** Drizzle Kit: the journal's entries or, from version 1, folders with a snapshot; all in one transaction. */
export function readDrizzle(folder: Folder): MigrationSet | undefined {
  const migration = (name: string, relative: string): Migration => {
    const file = folder.resolve(relative)
    const scripts = readSections(file, BREAKPOINT).map(({ script }) => script)
    return { name, file, up: { scripts, transaction: 'shared' } }
  }
  if (folder.files.includes(JOURNAL)) {
    const files = new Map(folder.all(/\.sql$/i).map((file) => [file.replace(/\.sql$/i, ''), file]))
    const migrations = readTags(folder.resolve(JOURNAL)).map((tag) => {
      const file = files.get(tag)
      if (file) return migration(tag, file)
      const message = `${folder.resolve(JOURNAL)} lists ${tag}, but ${tag}.sql is missing. Restore the file, or remove the entry.`
      throw new MayflyError('MAYFLY_INVALID_MIGRATION', message)
    })
    return { tool: 'drizzle', migrations }
  }
  const files = migrationFolders(folder)
  if (files.length === 0 || folder.all(/^[^/]+\/snapshot\.json$/).length === 0) return undefined
  return { tool: 'drizzle', migrations: files.map((file) => migration(posix.dirname(file), file)) }
}

function readTags(journal: string): string[] {
  const invalid = (fault: string, cause?: unknown): MayflyError =>
    new MayflyError('MAYFLY_INVALID_MIGRATION', `${journal} ${fault}`, { cause })
  const text = readWholeText(journal)
  let parsed: { dialect?: unknown; entries?: unknown } | null
  try {
    parsed = JSON.parse(text)
  } catch (cause) {
    throw invalid('is not valid JSON. Look for the remains of a merge conflict.', cause)
  }
  const { dialect = 'postgresql', entries } = parsed ?? {}
  if (dialect !== 'postgresql' && dialect !== 'pg') {
    throw invalid(`is for ${JSON.stringify(dialect)}. Point at migrations that were generated for PostgreSQL.`)
  }
  if (!Array.isArray(entries) || entries.some((entry) => typeof entry?.tag !== 'string')) {
    throw invalid('needs a list of "entries", each with a "tag". Restore it from version control.')
  }
  return entries.map((entry) => entry.tag)
}
