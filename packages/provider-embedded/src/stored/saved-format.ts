/** What a saved file holds, as docs/saved.md describes it. Every later release must read what any release has written. */
import { isRecord } from '@mayfly/base'
import { isClusterPath } from '@mayfly/engine'
import type { Locale, Settings } from '@mayfly/wire'
import { isProvenance, type Provenance } from './provenance.ts'
import { MAX_PATH_BYTES } from './tar.ts'

export const FORMAT = 'mayfly-saved-database'
/** Raise it only for what an older reader would get wrong. That reader ignores fields that it does not know. */
export const VERSION = 1

export const Entry = { manifest: 'mayfly.json', data: 'data', extensions: 'extensions', sums: 'SHA256SUMS' } as const

export const KIB = 1024
export const MIB = KIB * KIB
/** `size` is what a database's disk can hold, with room for its log. */
export const Limit = { manifest: 64 * KIB, size: 4608 * MIB, entries: 200_000 } as const
/** PostgreSQL splits its tables at this size. */
const MAX_FILE = 1024 * MIB
const MAX_TEXT_FILE = 16 * MIB

export interface SavedManifest extends Provenance {
  format: typeof FORMAT
  version: number
  /** Which of the cluster's databases is the test's. */
  database: string
  locale: Locale
  settings: Settings
  /** How many lie between the manifest and the checksums, and their bytes. A link counts as a copy. */
  entries: number
  size: number
}

const SETTING_NAME = /^(?!include(_dir|_if_exists)?$)[a-z_]\w*(\.[a-z_]\w*)?$/i
const EXTENSION_FILE = new RegExp(`^${Entry.extensions}/\\w[\\w.-]*$`)

export function isManifest(value: unknown): value is SavedManifest {
  if (!isRecord(value)) return false
  const { version, database, locale, settings, entries, size } = value
  const isText = (text: unknown): boolean => typeof text === 'string' && !text.includes('\0')
  return (
    isProvenance(value) &&
    version === VERSION &&
    isText(database) &&
    (locale === 'en-US' || locale === 'C') &&
    isRecord(settings) &&
    Object.entries(settings).every(([name, text]) => SETTING_NAME.test(name) && isText(text)) &&
    [entries, size].every((count) => Number.isSafeInteger(count) && (count as number) >= 0)
  )
}

/** The rest of a path that lies in this folder. */
export function below(folder: string, path: string): string | undefined {
  return path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : undefined
}

/** Whether an entry between the manifest and the checksums may have this path. */
export function belongs(path: string, isDirectory: boolean): boolean {
  if (path.length >= MAX_PATH_BYTES) return false
  if (path === Entry.data || path === Entry.extensions) return isDirectory
  const inData = below(Entry.data, path)
  return inData === undefined ? !isDirectory && EXTENSION_FILE.test(path) : isClusterPath(inData)
}

/** Configuration and extensions' files are read as text. */
export function sizeLimitOf(path: string): number {
  return below(Entry.data, path)?.includes('/') ? MAX_FILE : MAX_TEXT_FILE
}

/** A line of the checksums, as `sha256sum` writes it. */
export function sumLine(digest: string, path: string): string {
  return `${digest}  ${path}\n`
}
