import { posix } from 'node:path'
import { crcOfLines } from '../../history/checksums.ts'
import { FLYWAY_HISTORY, type HistoryRow } from '../../history/tables.ts'
import type { Folder } from '../folder.ts'
import type { Migration, MigrationPart, MigrationSet } from '../migration.ts'
import { assertDistinct } from '../ordering.ts'
import { lenientPart, partDecidedBy } from '../transactions.ts'
import {
  ANY_VERSION,
  compareDescriptions,
  compareVersions,
  descriptionOf,
  named,
  versionOf,
  writtenVersionOf,
} from './names.ts'
import { flywayObjections } from './objections.ts'
import { type FlywayScript, flagOf, readFlywayScript } from './script-settings.ts'

const FLYWAYS_OWN = /^([VB]\d[\d._]*(__|\.sql$)|R__|(before|after)[A-Z])/
const MAX_DESCRIPTION = 200
const ELLIPSIS = '...'

/** Flyway: the latest baseline, then later versions, then repeatables by description, from every subfolder. */
export function readFlyway(folder: Folder): MigrationSet | undefined {
  const numbered = (prefix: string): string[] => {
    const files = named(folder, prefix + ANY_VERSION)
    assertDistinct(folder, 'flyway', files, (file) => versionOf(file).join('.'))
    return files.sort(compareVersions)
  }
  // A stray subfolder of old Flyway files must not hide the migrations beside it.
  const topLevel = folder.top(/\.sql$/i)
  if (topLevel.length > 0 && !topLevel.some((file) => FLYWAYS_OWN.test(file))) return undefined
  const baseline = numbered('B').slice(-1)
  const versioned = numbered('V').filter((file) => baseline.every((base) => compareVersions(file, base) > 0))
  const repeatable = named(folder, 'R').sort(compareDescriptions)
  assertDistinct(folder, 'flyway', repeatable, (file) => `R (${descriptionOf(file)})`)
  if (baseline.length + versioned.length + repeatable.length === 0) return undefined

  const reader = new FlywayReader(folder, numbered('U'))
  const migrations = [
    ...reader.callbacks('afterConnect', 'beforeValidate', 'afterValidate', 'beforeMigrate'),
    ...[...baseline, ...versioned].map((file) => reader.migration(file)),
    ...reader.callbacks('afterVersioned'),
    ...(repeatable.length > 0 ? reader.callbacks('beforeRepeatables') : []),
    ...repeatable.map((file) => reader.migration(file)),
    ...reader.callbacks('afterMigrateApplied', 'afterMigrate', 'afterMigrateOperationFinish'),
  ]
  const objections = () => flywayObjections(folder, reader.scripts.values())
  return { tool: 'flyway', migrations, history: FLYWAY_HISTORY, objections }
}

class FlywayReader {
  /** All that have been read, by file. */
  readonly scripts = new Map<string, FlywayScript>()
  readonly #folder: Folder
  readonly #undos: Map<string, string>
  readonly #filesOfEvent = new Map<string, string[]>()

  constructor(folder: Folder, undos: string[]) {
    this.#folder = folder
    this.#undos = new Map(undos.map((file) => [versionOf(file).join('.'), file]))
  }

  /** Those that run between migrations, each by itself. */
  callbacks(...events: string[]): Migration[] {
    return events
      .flatMap((event) => this.#filesOf(event))
      .map((file) => ({ name: posix.basename(file), file: this.#folder.resolve(file), up: partOf(this.#script(file)) }))
  }

  migration(file: string): Migration {
    const name = posix.basename(file)
    const undo = name.startsWith('V') ? this.#undos.get(versionOf(file).join('.')) : undefined
    return {
      name,
      file: this.#folder.resolve(file),
      up: this.#partWithCallbacks(file, 'Migrate'),
      down: undo ? this.#partWithCallbacks(undo, 'Undo') : undefined,
      historyRow: (fill) => rowOf(file, this.#script(file), fill),
    }
  }

  #partWithCallbacks(file: string, operation: 'Migrate' | 'Undo'): MigrationPart {
    const on = (event: string): FlywayScript[] => this.#filesOf(event).map((each) => this.#script(each))
    const script = {
      ...this.#script(file),
      beforeEachStatement: on(`beforeEach${operation}Statement`),
      afterEachStatement: on(`afterEach${operation}Statement`),
    }
    return Object.assign(partOf(script), { before: on(`beforeEach${operation}`), after: on(`afterEach${operation}`) })
  }

  #filesOf(event: string): string[] {
    const files = this.#filesOfEvent.get(event) ?? named(this.#folder, event).sort(compareDescriptions)
    this.#filesOfEvent.set(event, files)
    return files
  }

  #script(file: string): FlywayScript {
    const script = this.scripts.get(file) ?? readFlywayScript(this.#folder, file)
    this.scripts.set(file, script)
    return script
  }
}

function partOf(script: FlywayScript): MigrationPart {
  const chosen = flagOf(script.settings.get('executeInTransaction'))
  return chosen === undefined ? lenientPart([script]) : partDecidedBy([script], () => (chosen ? 'implicit' : 'none'))
}

function rowOf(file: string, script: FlywayScript, fill: (text: string) => string): HistoryRow {
  const version = writtenVersionOf(file) ?? null
  const description = descriptionOf(file)
  return {
    version,
    description:
      description.length > MAX_DESCRIPTION
        ? description.slice(0, MAX_DESCRIPTION - ELLIPSIS.length) + ELLIPSIS
        : description,
    type: posix.basename(file).startsWith('B') ? 'SQL_BASELINE' : 'SQL',
    script: file,
    // A repeatable runs again when a placeholder's value changes.
    checksum: crcOfLines(version === null ? [fill([...script.chunks()].join(''))] : script.chunks()),
    execution_time: 0,
    success: true,
  }
}
