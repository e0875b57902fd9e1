import { basename, dirname, resolve } from 'node:path'
import { fileScript, MEBIBYTE, readWholeText, statPath } from '@mayfly/script'
import { SUPABASE_HISTORY } from '../history/tables.ts'
import type { Folder } from './folder.ts'
import type { Migration, MigrationSet, Objection } from './migration.ts'
import { misnamed, repeatedVersions } from './objections.ts'
import { lenientPart, statementsOf } from './transactions.ts'

const MIGRATION = /^(\d+)_(.*)\.sql$/i
/** The CLI's first versions wrote the platform's own schema to a first file of this name, and it now passes over one. */
const OLD_INIT = /(\d{14})_init\.sql/
const END_OF_OLD_INITS = '20211209000000'
/** The history holds each file's text. That of a large dump would slow every test's database. */
const MAX_RECORDED_BYTES = 4 * MEBIBYTE

/** The Supabase CLI: the numbered files of `supabase/migrations`, ordered as text. */
export function readSupabase(folder: Folder): MigrationSet | undefined {
  const path = resolve(folder.path)
  if (basename(path) !== 'migrations' || basename(dirname(path)) !== 'supabase') return undefined
  const [first = ''] = folder.top(/./)
  const hasOldInit = (OLD_INIT.exec(first)?.[1] ?? END_OF_OLD_INITS) < END_OF_OLD_INITS
  const names = folder.top(MIGRATION).filter((name) => !hasOldInit || name !== first)
  if (names.length === 0) return undefined

  const migrations = names.map((name): Migration => {
    const file = folder.resolve(name)
    const [, version = '', title = ''] = MIGRATION.exec(name) ?? []
    const historyRow = () => ({ version, name: title, statements: recordedStatements(file) })
    return { name, file, up: lenientPart([fileScript(file)]), historyRow }
  })
  function* objections(): Generator<Objection> {
    const applied = new Set(names.filter((name) => name.endsWith('.sql')))
    const strays = folder.top(/\.sql$/i).filter((name) => !applied.has(name))
    yield* misnamed(folder, strays, 'The Supabase CLI', '20240131120000_name.sql')
    const files = migrations.map(({ file }) => file)
    yield* repeatedVersions(files, (file) => basename(file).replace(/_.*/s, ''), 'the Supabase CLI')
  }
  return { tool: 'supabase', migrations, history: SUPABASE_HISTORY, objections }
}

/** Each with the comments before it, and without its semicolon. */
function recordedStatements(file: string): string[] | null {
  if (statPath(file).size > MAX_RECORDED_BYTES) return null
  const text = readWholeText(file)
  const ends = [0]
  for (const { position, source } of statementsOf([fileScript(file)])) {
    if (position.file === file && source.endsWith(';')) ends.push(position.offset + source.length)
  }
  return ends
    .map((start, index) =>
      text
        .slice(start, ends[index + 1])
        .replace(/;$/, '')
        .trim(),
    )
    .filter(Boolean)
}
