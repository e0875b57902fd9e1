import { posix } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { advance, fileScript, readWholeText } from '@mayfly/script'
import type { Folder } from './folder.ts'
import type { Migration, MigrationPart, MigrationSet } from './migration.ts'
import { assertDistinct, compareText } from './ordering.ts'
import { partDecidedBy, refusesTransaction } from './transactions.ts'

const VERSION = /^[VUB](\d+(?:[._]\d+)*)/
const PLACEHOLDER = /\$\{[\w.:-]+\}/
const IN_TRANSACTION = /^[ \t]*executeInTransaction[ \t]*=[ \t]*(true|false)/im

/** Flyway: the latest baseline, then later versions, then repeatables by description, from every subfolder. */
export function readFlyway(folder: Folder): MigrationSet | undefined {
  const named = (start: string): string[] => folder.all(new RegExp(`(^|/)${start}(__[^/]*)?\\.[sS][qQ][lL]$`))
  const numbered = (prefix: string): string[] => {
    const files = named(`${prefix}\\d+([._]\\d+)*`)
    assertDistinct(folder, 'flyway', files, (file) => versionOf(file).join('.'))
    return files.sort(compareVersions)
  }
  // A stray subfolder of old Flyway files must not hide the migrations beside it.
  const topLevel = folder.top(/\.sql$/i)
  if (
    topLevel.length > 0 &&
    !topLevel.some((file) => /^([VB]\d[\d._]*(__|\.sql$)|R__|(before|after)[A-Z])/.test(file))
  ) {
    return undefined
  }
  const baseline = numbered('B').slice(-1)
  const versioned = numbered('V').filter((file) => baseline.every((base) => compareVersions(file, base) > 0))
  const repeatable = named('R').sort(compareDescriptions)
  assertDistinct(folder, 'flyway', repeatable, (file) => `R (${descriptionOf(file)})`)
  const files = [...baseline, ...versioned, ...repeatable]
  if (files.length === 0) return undefined

  const undos = new Map(numbered('U').map((file) => [versionOf(file).join('.'), file]))
  const migration = (file: string): Migration => {
    const undo = posix.basename(file).startsWith('V') ? undos.get(versionOf(file).join('.')) : undefined
    const down = undo ? readPart(folder, undo) : undefined
    return { name: posix.basename(file), file: folder.resolve(file), up: readPart(folder, file), down }
  }
  const callbacks = (event: string): string[] => named(event).sort(compareDescriptions)
  const [beforeEach, afterEach] = [callbacks('beforeEachMigrate'), callbacks('afterEachMigrate')]
  const order = [
    ...callbacks('beforeMigrate'),
    ...files.flatMap((file) => [...beforeEach, file, ...afterEach]),
    ...callbacks('afterMigrateApplied'),
    ...callbacks('afterMigrate'),
  ]
  return { tool: 'flyway', migrations: order.map(migration) }
}

function readPart(folder: Folder, file: string): MigrationPart {
  return partDecidedBy([fileScript(folder.resolve(file))], (statements) => {
    let transactional = true
    for (const statement of statements) {
      transactional &&= !refusesTransaction(statement)
      const placeholder = PLACEHOLDER.exec(statement.source)
      if (!placeholder) continue
      const message = `The placeholder ${placeholder[0]} gets its value from Flyway's configuration. Run Flyway itself with commandMigrations().`
      const location = advance(statement.position, statement.source.slice(0, placeholder.index))
      throw new MayflyError('MAYFLY_INVALID_MIGRATION', message, { location })
    }
    const settings = folder.files.includes(`${file}.conf`) ? readWholeText(folder.resolve(`${file}.conf`)) : ''
    const chosen = IN_TRANSACTION.exec(settings)?.[1]?.toLowerCase()
    return (chosen ? chosen === 'true' : transactional) ? 'implicit' : 'none'
  })
}

/** Trailing zeros do not count: 1.0 is 1. */
function versionOf(file: string): bigint[] {
  const parts = (VERSION.exec(posix.basename(file))?.[1] ?? '0').split(/[._]/).map(BigInt)
  while (parts.length > 1 && parts.at(-1) === 0n) parts.pop()
  return parts
}

function compareVersions(a: string, b: string): number {
  const [left, right] = [versionOf(a), versionOf(b)]
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const difference = (left[index] ?? 0n) - (right[index] ?? 0n)
    if (difference !== 0n) return Number(difference)
  }
  return 0
}

function descriptionOf(file: string): string {
  return (/__(.*)\.sql$/i.exec(posix.basename(file))?.[1] ?? '').replaceAll('_', ' ')
}

function compareDescriptions(a: string, b: string): number {
  return compareText(descriptionOf(a), descriptionOf(b))
}
