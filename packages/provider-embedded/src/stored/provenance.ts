/** What wrote a stored cluster. These fields are part of the stored formats: add to them, and change none. */
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { isRecord, MayflyError, type PostgresVersion } from '@mayfly/base'
import { type Engine, readData } from '@mayfly/engine'
import { BootFile, findAssets, type Stamp } from '../assets.ts'
import { type Control, readControl } from './control-file.ts'

export interface Provenance {
  /** The release of `mayflydb`. It is only ever shown. */
  mayfly: string
  postgres: number
  /** PostgreSQL starts only on files that have its own two. */
  catalogVersion: number
  controlVersion: number
  /** All that had a say in how text sorts and changes case. */
  sortOrder: Record<string, string>
}

/** It ends up in a command that the user is told to run. */
const RELEASE = /^\d[\w.+-]{0,63}$/

/** Of whatever this engine writes in this process. */
export function provenanceOf(engine: Engine): Provenance {
  const disk = engine.createDisk()
  const postgres = Number(readData(disk, 'PG_VERSION')?.toString()) as PostgresVersion
  const { catalogVersion, controlVersion } = readControl(disk) as Control
  const stamp: Stamp = JSON.parse(readFileSync(join(findAssets(postgres).boot, BootFile.stamp), 'utf8'))
  // Any other build counts as another order. That costs a needless REINDEX, but nobody has to notice a change.
  const build = createHash('sha256').update(`${stamp.sources} ${engine.imageDigest}`).digest('hex')
  const { icu = '', unicode = '' } = process.versions
  return { mayfly: stamp.version, postgres, catalogVersion, controlVersion, sortOrder: { build, icu, unicode } }
}

export function isProvenance(value: unknown): value is Provenance {
  if (!isRecord(value)) return false
  const { mayfly, postgres, catalogVersion, controlVersion, sortOrder } = value
  return (
    typeof mayfly === 'string' &&
    RELEASE.test(mayfly) &&
    [postgres, catalogVersion, controlVersion].every(Number.isSafeInteger) &&
    isRecord(sortOrder)
  )
}

/** `subject` begins a sentence, as in `The file "a.mayfly"`. */
export function wrongVersion(subject: string, stored: number, wanted: number): MayflyError {
  const message = `${subject} holds a database of PostgreSQL ${stored}, which PostgreSQL ${wanted} cannot open. Set "postgres" to ${stored}; pg_dump can then move it to another version.`
  return new MayflyError('MAYFLY_STORED_WRONG_VERSION', message)
}

/** Throws unless the current PostgreSQL can start on the stored one's files. */
export function assertCanOpen(subject: string, stored: Provenance, current: Provenance): void {
  if (stored.postgres !== current.postgres) throw wrongVersion(subject, stored.postgres, current.postgres)
  if (stored.catalogVersion === current.catalogVersion && stored.controlVersion === current.controlVersion) return
  const layout = (of: Provenance): string => `catalog ${of.catalogVersion} and control file ${of.controlVersion}`
  const message = `${subject} was written by a build of PostgreSQL ${stored.postgres} with ${layout(stored)}, and this one has ${layout(current)}. Open it with mayflydb@${stored.mayfly}, which wrote it; pg_dump can then move it.`
  throw new MayflyError('MAYFLY_STORED_WRONG_VERSION', message)
}

export function sortsAlike({ sortOrder: stored }: Provenance, { sortOrder: current }: Provenance): boolean {
  return Object.keys({ ...stored, ...current }).every((part) => stored[part] === current[part])
}
