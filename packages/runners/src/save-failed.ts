/** Leaves a failed test's database in a file, for a failure in CI that is looked into elsewhere. */
import { randomBytes } from 'node:crypto'
import { isAbsolute, join, relative, resolve, sep } from 'node:path'
import { messageOf } from '@mayfly/base'
import type { HostedDatabase } from '@mayfly/host'

/** Of up to four bytes each, where a file's name may have 255. */
const MAX_NAME_CHARACTERS = 56
/** Tests may have equal names, and be retried, in any number of processes. */
const SUFFIX_BYTES = 4

/** Gives the lines for the report. It never throws, as the test's own failure matters more. */
export async function saveFailed(db: HostedDatabase, folder: string, test: string): Promise<string[]> {
  const path = join(resolve(folder), fileNameFor(test))
  try {
    await db.ask('save', [path])
    return ['What it had committed is saved. To open it:', `  npx mayfly shell --from ${shellWord(shortened(path))}`]
  } catch (error) {
    return [`MAYFLY_SAVE_FAILED left no file: ${messageOf(error)}`]
  }
}

/** Only letters, digits and hyphens, so that no file system, shell or store of artefacts reads anything into it. */
function fileNameFor(test: string): string {
  const words = String(test).match(/[\p{L}\p{M}\p{N}]+/gu) ?? ['test']
  const stem = [...words.join('-')].slice(0, MAX_NAME_CHARACTERS).join('')
  return `${stem}-${randomBytes(SUFFIX_BYTES).toString('hex')}.mayfly`
}

/** A path inside the project means the same on another machine. */
function shortened(path: string): string {
  const inner = relative(process.cwd(), path)
  return (inner.startsWith(`..${sep}`) || isAbsolute(inner) ? path : inner).replaceAll(sep, '/')
}

function shellWord(text: string): string {
  if (/^[\p{L}\p{M}\p{N}_./:-]+$/u.test(text)) return text
  return process.platform === 'win32' ? `"${text}"` : `'${text.replaceAll("'", "'\\''")}'`
}
