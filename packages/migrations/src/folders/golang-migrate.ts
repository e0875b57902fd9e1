import { fileScript, startOf } from '@mayfly/script'
import { GOLANG_MIGRATE_HISTORY } from '../history/tables.ts'
import type { Folder } from './folder.ts'
import type { MigrationSet, Objection } from './migration.ts'
import { misnamed, refused } from './objections.ts'
import { assertDistinct, compareByNumber, leadingNumber } from './ordering.ts'
import { singleQueryPart } from './transactions.ts'

const SQL = /\.sql$/i
/** The tool takes any extension. These are what editors and merges leave behind. */
const LEFTOVER = /(\.(bak|orig|rej|swp|tmp)|~)$/i

/** golang-migrate: `1_name.up.sql` and `1_name.down.sql`, paired by number, each sent as one query. */
export function readGolangMigrate(folder: Folder): MigrationSet | undefined {
  const all = folder.top(/^\d+_.*\.(up|down)\../i)
  const ofDirection = (pattern: RegExp): string[] => {
    const names = all.filter((name) => pattern.test(name) && !LEFTOVER.test(name))
    const inSql = new Set(names.filter((name) => SQL.test(name)).map(leadingNumber))
    return names.filter((name) => SQL.test(name) || !inSql.has(leadingNumber(name))).sort(compareByNumber)
  }
  const ups = ofDirection(/\.up\.(?!(.*\.)?down\.)/i)
  const downs = ofDirection(/\.down\.(?!(.*\.)?up\.)/i)
  const used = new Set([...ups, ...downs])
  // Numbered files with no direction show that some other tool reads this folder, and they must not be dropped.
  if (ups.length === 0 || folder.top(/^\d.*\.sql$/i).some((name) => !used.has(name))) return undefined
  for (const files of [ups, downs]) assertDistinct(folder, 'golang-migrate', files, leadingNumber)

  const downOf = new Map(downs.map((name) => [leadingNumber(name), name]))
  const part = (name: string) => singleQueryPart([fileScript(folder.resolve(name))])
  const migrations = ups.map((name) => {
    const version = leadingNumber(name)
    const down = downOf.get(version)
    const historyRow = () => ({ version, dirty: false })
    return { name, file: folder.resolve(name), up: part(name), down: down ? part(down) : undefined, historyRow }
  })
  function* objections(): Generator<Objection> {
    const strays = folder.top(SQL).filter((name) => !/^\d+_.*\.(up|down)\./.test(name))
    yield* misnamed(folder, strays, 'golang-migrate', '1_name.up.sql')
    const message =
      'golang-migrate takes this file for a migration, whatever its extension. Delete it, or move it away.'
    for (const name of all) if (!used.has(name)) yield refused(message, startOf(folder.resolve(name)))
  }
  return { tool: 'golang-migrate', migrations, history: GOLANG_MIGRATE_HISTORY, objections }
}
