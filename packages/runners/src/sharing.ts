/**
 * Concurrent tests have one URL, and so one database. They may share connections too, so nothing tells which of them
 * sent a statement. What can be told is what they did between them.
 */
import { MayflyError } from '@mayfly/base'
import type { Traffic } from './traffic.ts'

const REMEDY =
  'Run them one at a time by removing "concurrent", or give each a database of its own with createTest() or ' +
  'withTestDb(). If they are meant to share their rows, call disableReset() at the top of the file.'

export interface Sharing {
  /** For a test that has ended, in addition to any of its own. */
  error?: MayflyError
  warning?: string
}

/** `traffic` is that of all the tests that have overlapped since the last reset. */
export function judgeSharing({ written, hasRead }: Traffic, hasFailed: boolean): Sharing {
  if (written.size === 0) return {}
  const tables = [...written].map((table) => `"${table}"`).join(', ')
  const cause = `Concurrent tests share the file's database, and these wrote to ${tables}.`
  if (hasFailed)
    return { error: new MayflyError('MAYFLY_SHARED_DATABASE', `${cause} That may be why this one failed. ${REMEDY}`) }
  // Tests may look up only their own rows, or mean to share them, and such suites must keep passing.
  return hasRead ? { warning: `MAYFLY_SHARED_DATABASE: ${cause} Each may see the rows of the others. ${REMEDY}` } : {}
}
