import { createHash } from 'node:crypto'
import { posix } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { fileScript, MAX_INCLUDE_DEPTH, MAX_INCLUDES, readWholeText, startOf } from '@mayfly/script'
import { GRAPHILE_HISTORY } from '../history/tables.ts'
import { GRAPHILE_PLACEHOLDERS } from '../placeholders/syntax.ts'
import type { Folder } from './folder.ts'
import type { Migration, MigrationPart, MigrationScript, MigrationSet, Objection } from './migration.ts'
import { misnamed, refused } from './objections.ts'
import { compareByNumber, compareText } from './ordering.ts'
import { readSections } from './sections.ts'
import { singleQueryPart } from './transactions.ts'

const COMMITTED = /^committed\/(\d+)(-[\w-]*)?\.sql$/i
const CURRENT = /^current(\/\d+(-[\w-]*)?)?\.sql$/i
/** The name that the tool's own template gives to what a new database needs first. */
const AFTER_RESET = 'afterReset.sql'
const HEADER = /^--! ([A-Z]\w*)(?::(.*))?$/
const NO_TRANSACTION = /^--!\s*no-transaction\b/
const INCLUDE = /^--![ \t]*include[ \t]+\S.*/

interface Parsed {
  headers: Map<string, string>
  body: string
}

/** graphile-migrate: `afterReset.sql`, the committed migrations, then the current one, as in a developer's database. */
export function readGraphileMigrate(folder: Folder): MigrationSet | undefined {
  const committed = folder.all(COMMITTED).sort((a, b) => compareText(numberOf(a), numberOf(b)))
  const current = folder.all(CURRENT).sort((a, b) => compareByNumber(posix.basename(a), posix.basename(b)))
  const isNew = current.length > 0 && folder.folders.includes('committed')
  if ((committed.length === 0 && !isNew) || folder.top(/^\d.*\.sql$/i).length > 0) return undefined

  const migration = (files: string[], scripts: MigrationScript[]): Migration => {
    const [first = ''] = files
    const file = folder.resolve(first)
    const filled = scripts.map((script) => ({ ...script, placeholders: GRAPHILE_PLACEHOLDERS }))
    const isBare = NO_TRANSACTION.test(parse(file).body)
    const up: MigrationPart = isBare ? singleQueryPart(filled) : { scripts: filled, transaction: 'implicit' }
    return { name: posix.basename(first), file, up }
  }
  const whole = (file: string): Migration => migration([file], [fileScript(folder.resolve(file))])
  const migrations = [
    ...(folder.has(AFTER_RESET) ? [whole(AFTER_RESET)] : []),
    ...committed.map((file) => ({ ...whole(file), historyRow: () => rowOf(folder, file) })),
    ...(current.length > 0 ? [migration(current, withIncludes(folder, current))] : []),
  ]
  return {
    tool: 'graphile-migrate',
    migrations,
    history: GRAPHILE_HISTORY,
    objections: () => objections(folder, committed),
  }
}

function numberOf(file: string): string {
  return COMMITTED.exec(file)?.[1] ?? ''
}

function parse(file: string): Parsed {
  const lines = readWholeText(file).split('\n')
  const headers = new Map<string, string>()
  let count = 0
  for (let match = HEADER.exec(lines[0] ?? ''); match; match = HEADER.exec(lines[++count] ?? '')) {
    headers.set(match[1] ?? '', match[2]?.trim() ?? '')
  }
  return { headers, body: lines.slice(count).join('\n').trim() }
}

function previousOf({ headers }: Parsed): string | null {
  const previous = headers.get('Previous')
  return previous && previous !== '-' ? previous : null
}

function hashOf(parsed: Parsed): string {
  const signed = `${previousOf(parsed) ?? ''}\n${parsed.body}`.trim()
  return `sha1:${createHash('sha1').update(`${signed}\n`).digest('hex')}`
}

function rowOf(folder: Folder, file: string): Record<string, string | null> {
  const parsed = parse(folder.resolve(file))
  const hash = parsed.headers.get('Hash') || hashOf(parsed)
  return { hash, previous_hash: previousOf(parsed), filename: `${numberOf(file)}.sql` }
}

/** Committing a migration writes its `--!include` files into it, so only the current one has any to follow. */
function withIncludes(folder: Folder, files: string[]): MigrationScript[] {
  let count = 0
  const read = (file: string, open: string[]): MigrationScript[] =>
    readSections(folder.resolve(file), INCLUDE).flatMap(({ marker, start: location, script }) => {
      if (!marker) return [script]
      const fail = (code: string, message: string): MayflyError => new MayflyError(code, message, { location })
      const included = posix.join('fixtures', marker.replace(/^--![ \t]*include/i, '').trim())
      if (!folder.has(included))
        throw fail('MAYFLY_PATH_NOT_FOUND', `Found no file at ${folder.resolve(included)}. Correct the include.`)
      if (open.includes(included))
        throw fail('MAYFLY_INCLUDE_CYCLE', `Includes form a cycle: ${[...open, included].join(' -> ')}. Remove one.`)
      if (open.length > MAX_INCLUDE_DEPTH || ++count > MAX_INCLUDES) {
        const limits = `${MAX_INCLUDE_DEPTH} levels and ${MAX_INCLUDES} files in all`
        throw fail('MAYFLY_INPUT_TOO_LARGE', `Includes are limited to ${limits}. Join some of the files.`)
      }
      return [...read(included, [...open, included]), script]
    })
  return files.flatMap((file) => read(file, [file]))
}

function* objections(folder: Folder, committed: string[]): Generator<Objection> {
  const strays = folder
    .all(/^(committed|current)\/[^/]+\.sql$/i)
    .filter((file) => !COMMITTED.test(file) && !CURRENT.test(file))
  yield* misnamed(folder, strays, 'graphile-migrate', '000001-name.sql')
  let previous: string | null = null
  for (const file of committed.map((name) => folder.resolve(name))) {
    const parsed = parse(file)
    const fault = faultOf(parsed, previous)
    if (fault) yield refused(`graphile-migrate refuses this file: ${fault}`, startOf(file))
    previous = parsed.headers.get('Hash') || hashOf(parsed)
  }
}

function faultOf(parsed: Parsed, previous: string | null): string | undefined {
  const { headers } = parsed
  if (!headers.get('Hash') || !headers.get('Previous'))
    return 'it lacks the Previous and Hash lines. Make it with "graphile-migrate commit".'
  if (previousOf(parsed) !== previous)
    return 'its Previous line is not the hash of the migration before it. Commit it again on top of that one.'
  const isIntact = headers.get('Hash') === hashOf(parsed)
  if (isIntact !== headers.has('AllowInvalidHash')) return undefined
  return isIntact
    ? 'it says AllowInvalidHash, but its hash is right. Remove that line.'
    : 'it was edited after it was committed. Undo the edit, or add "--! AllowInvalidHash" to its headers.'
}
