import { statSync } from 'node:fs'
import { now } from '@mayfly/engine'
import { type Fingerprint, fingerprintPath } from '@mayfly/migrations'

/** Up to this many files and folders are looked at for every database. */
const FEW_FILES = 32
/** Looking at hundreds costs more than the test does, so an edit among them may take this long to be noticed. */
const RECHECK_MS = 500

interface Known extends Fingerprint {
  stamp: string
  trustedUntil: number
}

const known = new Map<string, Known>()

/** A digest of what loading `path` would read. Files are read again only when their sizes or times have changed. */
export async function digestOf(path: string): Promise<string> {
  const last = known.get(path)
  const start = now()
  if (last && start < last.trustedUntil) return last.digest
  if (last && stampOf(last.files) === last.stamp) {
    last.trustedUntil = last.files.length <= FEW_FILES ? 0 : start + RECHECK_MS
    return last.digest
  }
  const fingerprint = await fingerprintPath(path)
  known.set(path, { ...fingerprint, stamp: stampOf(fingerprint.files), trustedUntil: 0 })
  return fingerprint.digest
}

function stampOf(files: string[]): string {
  return files
    .map((file) => {
      const stats = statSync(file, { throwIfNoEntry: false })
      return `${stats?.size} ${stats?.mtimeMs} ${stats?.ctimeMs}`
    })
    .join()
}
