/** `mayfly.json`, which says what a folder holds. Every later release must read each version that has been written. */
import { isRecord, MayflyError } from '@mayfly/base'
import type { Settings } from '@mayfly/wire'
import { isProvenance, type Provenance } from '../stored/provenance.ts'
import { subjectOf } from './host-files.ts'

export const MANIFEST_FILE = 'mayfly.json'
const HEAD = { format: 'mayfly-data', version: 1 } as const
/** They are written into `postgresql.conf` as they are. */
const SETTING_NAME = /^(?!include(_dir|_if_exists)?$)[a-z_]\w*(\.[a-z_]\w*)?$/i

export interface Contents extends Provenance {
  /** The one that the migrations went into. */
  database: string
  /** Those that the locale and the preset brought. */
  settings: Settings
  /** The stand-ins' control files and scripts, by name. */
  extensionFiles: Record<string, string>
}

/** Without contents, it says that the folder is being filled, and holds nothing of value. */
export function manifestOf(contents?: Contents): object {
  return { ...HEAD, complete: contents !== undefined, ...contents }
}

export function isManifest(json: unknown): json is Record<string, unknown> {
  return isRecord(json) && json.format === HEAD.format
}

/** Undefined if the folder was never completed. */
export function contentsOf(folder: string, manifest: Record<string, unknown>): Contents | undefined {
  const { format: _, version, complete, ...contents } = manifest
  if (typeof version === 'number' && version > HEAD.version) {
    const message = `${subjectOf(folder)} is in version ${version} of Mayfly's format, and this release reads up to ${HEAD.version}. Upgrade mayflydb.`
    throw new MayflyError('MAYFLY_STORED_NEWER', message)
  }
  if (version === HEAD.version && complete === false) return undefined
  if (version === HEAD.version && complete === true && isContents(contents)) return contents
  throw damaged(folder, `its ${MANIFEST_FILE} has been altered`)
}

export function damaged(folder: string, problem: string): MayflyError {
  const message = `${subjectOf(folder)} is damaged: ${problem}. Restore it from a copy, or delete it to start afresh.`
  return new MayflyError('MAYFLY_STORED_ALTERED', message)
}

function isContents(value: Record<string, unknown>): value is Contents & Record<string, unknown> {
  const { database, settings, extensionFiles } = value
  return (
    isProvenance(value) &&
    typeof database === 'string' &&
    isTexts(extensionFiles) &&
    isTexts(settings) &&
    Object.keys(settings).every((name) => SETTING_NAME.test(name))
  )
}

function isTexts(value: unknown): value is Record<string, string> {
  return isRecord(value) && Object.values(value).every((text) => typeof text === 'string')
}
