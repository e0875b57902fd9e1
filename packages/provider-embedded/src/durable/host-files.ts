/** Small helpers on the machine's own files. */
import { closeSync, fsyncSync, openSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { MayflyError, messageOf, writeAtomically } from '@mayfly/base'

/** The files hold everything that the database does. */
export const Mode = { file: 0o600, directory: 0o700 } as const
export const TEMPORARY = '.tmp'

/** The disk, the user's quota, or `ulimit -f`. */
const OUT_OF_SPACE: ReadonlyArray<string | undefined> = ['ENOSPC', 'EDQUOT', 'EFBIG']
/** What file systems answer that cannot sync a directory, and need not. */
const CANNOT_SYNC: ReadonlyArray<string | undefined> = ['EINVAL', 'EBADF']
const INDENT = 2

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code
}

export function isOutOfSpace(error: unknown): boolean {
  return OUT_OF_SPACE.includes(codeOf(error))
}

export function syncDirectory(path: string): void {
  if (process.platform === 'win32') return
  const descriptor = openSync(path, 'r')
  try {
    fsyncSync(descriptor)
  } catch (error) {
    if (!CANNOT_SYNC.includes(codeOf(error))) throw error
  } finally {
    closeSync(descriptor)
  }
}

/** After any crash, the file holds the old value or the new one. */
export function writeJson(path: string, value: unknown): void {
  const text = `${JSON.stringify(value, undefined, INDENT)}\n`
  const write = (draft: string): void => writeFileSync(draft, text, { mode: Mode.file, flush: true })
  writeAtomically(path, write, { draft: path + TEMPORARY })
  syncDirectory(dirname(path))
}

/** Undefined if the file is missing, or is not JSON. */
export function readJson(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, 'utf8'))
  } catch (error) {
    if (error instanceof SyntaxError || codeOf(error) === 'ENOENT') return undefined
    throw error
  }
}

/** How messages begin. */
export function subjectOf(folder: string): string {
  return `The folder "${folder}"`
}

export function diskFull(folder: string, cause: unknown): MayflyError {
  const message = `The disk that holds "${folder}" is full (${messageOf(cause)}). Nothing that was committed is lost. Free some space, and start again.`
  return new MayflyError('MAYFLY_DISK_FULL', message, { cause })
}

/** Words a system call's failure. Any other error stays as it is. */
export function folderFailure(folder: string, cause: unknown): unknown {
  if (!(cause instanceof Error && 'syscall' in cause)) return cause
  if (isOutOfSpace(cause)) return diskFull(folder, cause)
  const message = `${subjectOf(folder)} cannot be used (${cause.message}). It must be a folder that this user may read and write.`
  return new MayflyError('MAYFLY_DATA_UNUSABLE', message, { cause })
}
