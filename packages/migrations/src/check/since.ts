import { dirname, resolve } from 'node:path'
import { MayflyError } from '@mayfly/base'
import type { Migration } from '../folders/migration.ts'
import { listNames } from '../folders/ordering.ts'

const EXTENSION = /([./]up)?\.sql$/i
/** Flyway's may have underscores inside; any other is the number that the name starts with. */
const VERSION = /^V\d+([._]\d+)*|^\d+(\.\d+)*/

/** The migrations that follow the one with this name, path or version. */
export function migrationsAfter(since: string, migrations: Migration[]): Migration[] {
  const path = resolve(since)
  const version = versionOf(since)
  const tests: ((migration: Migration) => boolean)[] = [
    ({ name, file }) => name === since || resolve(file) === path,
    ({ name }) => name.replace(EXTENSION, '') === since,
    ({ file }) => dirname(resolve(file)) === path,
    ({ name }) => version !== undefined && since.replace(VERSION, '') === '' && versionOf(name) === version,
  ]
  const [match, ...others] = tests.map((test) => migrations.filter(test)).find(({ length }) => length > 0) ?? []
  if (match && others.length === 0) return migrations.slice(migrations.indexOf(match) + 1)

  const last = migrations.at(-1)
  const problem = match
    ? `fits ${listNames([match, ...others].map(({ file }) => file))}. Give the path of one`
    : `names no migration. Give the name or version of one${last ? `, such as ${last.name}` : ''}`
  throw new MayflyError('MAYFLY_INVALID_ARGUMENT', `--since "${since}" ${problem}.`)
}

function versionOf(name: string): string | undefined {
  return VERSION.exec(name)?.[0]
    .replace(/^V?0*(?=\d)/, '')
    .replaceAll('_', '.')
}
