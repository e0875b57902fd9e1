import { randomUUID } from 'node:crypto'
import { linkSync, renameSync, unlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'

interface AtomicOptions {
  /** A path on the same file system, for a folder whose owner must recognise what a killed writer leaves. */
  draft?: string
  /** Fails with EEXIST if there is a file already, so that only one of several writers succeeds. */
  exclusive?: boolean
}

/**
 * A reader of `path` finds either what was there before or all that `write` put in the draft, whose mode and syncing
 * are up to `write`. A failure removes the draft. If `write` gives a promise, so does this.
 */
export function writeAtomically(path: string, write: (draft: string) => Promise<void>): Promise<void>
export function writeAtomically(path: string, write: (draft: string) => void, options?: AtomicOptions): void
export function writeAtomically(
  path: string,
  write: (draft: string) => unknown,
  { draft = join(dirname(path), `.mayfly-${randomUUID()}.tmp`), exclusive = false }: AtomicOptions = {},
): unknown {
  function publish(): void {
    if (exclusive) {
      linkSync(draft, path)
      discard(draft)
    } else renameSync(draft, path)
  }
  function fail(error: unknown): never {
    discard(draft)
    throw error
  }
  try {
    const writing = write(draft) as Promise<void> | undefined
    return writing?.then ? writing.then(publish).catch(fail) : publish()
  } catch (error) {
    fail(error)
  }
}

function discard(draft: string): void {
  try {
    unlinkSync(draft)
  } catch {
    // It may never have been made, and the caller needs the first error.
  }
}
