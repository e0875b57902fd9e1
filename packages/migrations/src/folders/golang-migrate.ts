import { fileScript } from '@mayfly/script'
import type { Folder } from './folder.ts'
import type { MigrationSet } from './migration.ts'
import { assertDistinct, compareNaturally, leadingNumber } from './ordering.ts'
import { singleQueryPart } from './transactions.ts'

/** golang-migrate: `1_name.up.sql` and `1_name.down.sql`, paired by number, each sent as one query. */
export function readGolangMigrate(folder: Folder): MigrationSet | undefined {
  const ups = folder.top(/^\d+_.*\.up\.sql$/i).sort(compareNaturally)
  const downs = folder.top(/^\d+_.*\.down\.sql$/i)
  // Numbered files with no direction show that some other tool reads this folder, and they must not be dropped.
  if (ups.length === 0 || folder.top(/^\d.*\.sql$/i).length > ups.length + downs.length) return undefined
  for (const files of [ups, downs]) assertDistinct(folder, 'golang-migrate', files, leadingNumber)

  const downOf = new Map(downs.map((name) => [leadingNumber(name), name]))
  const part = (name: string) => singleQueryPart([fileScript(folder.resolve(name))])
  const migrations = ups.map((name) => {
    const down = downOf.get(leadingNumber(name))
    return { name, file: folder.resolve(name), up: part(name), down: down ? part(down) : undefined }
  })
  return { tool: 'golang-migrate', migrations }
}
