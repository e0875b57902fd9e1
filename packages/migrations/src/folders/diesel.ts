import { posix } from 'node:path'
import { fileScript, readWholeText, startOf, statPath } from '@mayfly/script'
import { DIESEL_HISTORY } from '../history/tables.ts'
import type { Folder } from './folder.ts'
import type { Migration, MigrationPart, MigrationSet, Objection } from './migration.ts'
import { crowdedQuery, firstOutsideTransactions, refused, repeatedVersions } from './objections.ts'
import { compareText } from './ordering.ts'
import { lenientPart } from './transactions.ts'

/** Other tools have folders with an `up.sql` too, but number them by counting or by milliseconds. */
const DIESELS_OWN = /^(\d{14}|\d{4}-\d\d-\d\d-\d{6}(-\d+)?)_[^/]*\/up\.sql$|^[^/]+\/metadata\.toml$/i
const IN_TRANSACTION = /^[ \t]*run_in_transaction[ \t]*=[ \t]*true/m

/** Diesel: a folder per migration, ordered as text by what stands before the underscore, less its hyphens. */
export function readDiesel(folder: Folder): MigrationSet | undefined {
  const ups = folder.all(/^[^/]+\/up\.sql$/i).sort((a, b) => compareText(versionOf(a), versionOf(b)))
  if (ups.length === 0 || folder.all(DIESELS_OWN).length === 0 || folder.top(/^\d.*\.sql$/i).length > 0)
    return undefined

  const downs = new Map(folder.all(/^[^/]+\/down\.sql$/i).map((file) => [posix.dirname(file), file]))
  const part = (file: string): MigrationPart => lenientPart([fileScript(folder.resolve(file))])
  const migrations = ups.map((file): Migration => {
    const down = downs.get(posix.dirname(file))
    const historyRow = () => ({ version: versionOf(file) })
    return { name: file, file: folder.resolve(file), up: part(file), down: down ? part(down) : undefined, historyRow }
  })
  return {
    tool: 'diesel',
    migrations,
    history: DIESEL_HISTORY,
    objections: () => objections(folder, ups, [...downs.values()]),
  }
}

function versionOf(file: string): string {
  return (/([^/\\_]*)[^/\\]*[/\\][^/\\]+$/.exec(file)?.[1] ?? '').replaceAll('-', '')
}

function* objections(folder: Folder, ups: string[], downs: string[]): Generator<Objection> {
  yield* repeatedVersions(
    ups.map((file) => folder.resolve(file)),
    versionOf,
    'Diesel',
  )
  const seen = new Set(ups.map((file) => posix.dirname(file)))
  for (const file of folder.all(/\//)) {
    const [name = ''] = file.split('/')
    const message = `Diesel refuses the folder ${name}, which has no up.sql. Add one, or move the folder away.`
    if (!seen.has(name)) yield refused(message, startOf(folder.resolve(file)))
    seen.add(name)
  }
  // An empty down.sql is how projects say that there is no way back, and it stops no deployment.
  for (const file of ups.map((name) => folder.resolve(name))) {
    if (statPath(file).size === 0) yield refused('Diesel refuses an empty file. Add a comment.', startOf(file))
  }
  for (const file of [...ups, ...downs]) {
    const scripts = [fileScript(folder.resolve(file))]
    const metadata = `${posix.dirname(file)}/metadata.toml`
    if (folder.has(metadata) && !IN_TRANSACTION.test(readWholeText(folder.resolve(metadata)))) {
      yield* crowdedQuery(scripts, 'Diesel')
      continue
    }
    const statement = firstOutsideTransactions(scripts)
    const message =
      'Diesel runs this statement in a transaction, which PostgreSQL refuses. Give it a migration of its own, with a metadata.toml that says run_in_transaction = false.'
    if (statement) yield refused(message, statement.position)
  }
}
