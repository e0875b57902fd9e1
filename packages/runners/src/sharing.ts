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
export function judgeSharing({ written, read, readWhole }: Traffic, hasFailed: boolean): Sharing {
  if (written.size === 0) return {}
  const cause = `Concurrent tests share the file's database, and these wrote to ${list([...written])}.`
  const refuse = (effect: string): Sharing => ({
    error: new MayflyError('MAYFLY_SHARED_DATABASE', `${cause} ${effect} ${REMEDY}`),
  })
  // Whether the read came before the write is left out of it, as that would differ from run to run.
  const exposed = [...written].filter((table) => readWhole.has(table))
  if (exposed.length > 0) return refuse(`They also read all of ${list(exposed)}, and so see each other's rows.`)
  if (hasFailed) return refuse('That may be why this one failed.')
  // Tests that each look up their own rows are right, and cannot be told from those that find another's.
  return read.size > 0 ? { warning: `Mayfly: ${cause} Each may see the rows of the others. ${REMEDY}` } : {}
}

function list(tables: string[]): string {
  return tables.map((table) => `"${table}"`).join(', ')
}
