import { fileScript, type Script } from '@mayfly/script'
import type { Folder } from './folder.ts'
import type { Migration, MigrationSet } from './migration.ts'
import { compareNaturally } from './ordering.ts'

/** `1.down.sql`, `1/down.sql` and `1.undo.name.sql`; but `1_scale_down.sql` only if `1_scale_up.sql` exists. */
const ALWAYS_DOWN = /(^|[./])down\.sql$|^\d+\.undo\./i
const UP = /(?<=^|[./_-])up(?=\.sql$)|(?<=^\d+\.)do(?=\.)/i

/** A script that runs as psql would run it. */
export function plainMigration(name: string, script: Script): Migration {
  return { name, file: script.start.file, up: { scripts: [script], transaction: 'none' } }
}

/** SQL files, or folders with an `up.sql`, in natural order. */
export function readPlain(folder: Folder): MigrationSet {
  const files = folder.all(/^([^/]+|\d[^/]*\/(up|down))\.sql$/i).sort(compareNaturally)
  const byLowerCase = new Map(files.map((name) => [name.toLowerCase(), name]))
  const downOf = (name: string): string | undefined => {
    const other = name.toLowerCase().replace(UP, (word) => (word === 'do' ? 'undo' : 'down'))
    return byLowerCase.get(UP.test(name) ? other : other.replace(/\.sql$/, '.down.sql'))
  }
  const downs = new Set(files.map(downOf))
  const migrations = files
    .filter((name) => !downs.has(name) && !ALWAYS_DOWN.test(name))
    .map((name) => {
      const read = (file: string): Migration => plainMigration(name, fileScript(folder.resolve(file)))
      const down = downOf(name)
      return { ...read(name), down: down ? read(down).up : undefined }
    })
  return { tool: 'plain', migrations }
}
