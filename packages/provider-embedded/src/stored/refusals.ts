/** Why a saved file is not opened. */
import { MayflyError, messageOf } from '@mayfly/base'
import { Entry, MIB, VERSION } from './saved-format.ts'

export function subjectOf(path: string): string {
  return `The file ${path}`
}

export function unreadable(path: string, cause: unknown): MayflyError {
  const { code } = cause as NodeJS.ErrnoException
  return code === 'ENOENT' || code === 'ENOTDIR'
    ? new MayflyError('MAYFLY_PATH_NOT_FOUND', `${path} does not exist. Give "from" a file that db.save() wrote.`)
    : new MayflyError('MAYFLY_PATH_UNREADABLE', `Cannot read ${path}: ${messageOf(cause)}.`, { cause })
}

/** What a saved file becomes on its way, by how that begins. */
const REMEDIES = Object.entries({
  PK: 'It is a ZIP archive, as CI makes of artefacts: unzip it first.',
  [Entry.manifest]: 'Something has decompressed it: gzip it again.',
  'version https://git-lfs': 'It is a pointer of Git LFS: run "git lfs pull".',
})

/** `start` is the file's first bytes. */
export function unknown(path: string, start: Buffer = Buffer.alloc(0)): MayflyError {
  const remedy =
    REMEDIES.find(([mark]) => start.toString('latin1', 0, mark.length) === mark)?.[1] ??
    'Give "from" a file that db.save() wrote, copied as a binary file; SQL belongs in "migrations" or "seed".'
  return new MayflyError('MAYFLY_STORED_UNKNOWN', `${path} is not a saved database. ${remedy}`)
}

export function newer(path: string, version: number): MayflyError {
  const message = `${subjectOf(path)} has version ${version} of the format, and this release reads up to ${VERSION}. Upgrade mayflydb.`
  return new MayflyError('MAYFLY_STORED_NEWER', message)
}

export function truncated(path: string): MayflyError {
  const message = `${subjectOf(path)} is cut short. Copy or download it again.`
  return new MayflyError('MAYFLY_STORED_TRUNCATED', message)
}

export function altered(path: string, evidence: string): MayflyError {
  const message = `${subjectOf(path)} was altered after it was saved: ${evidence}. Copy it again, as a binary file, or save it anew.`
  return new MayflyError('MAYFLY_STORED_ALTERED', message)
}

export function unsafe(path: string, entry: string, problem: string): MayflyError {
  const message = `${subjectOf(path)} holds ${JSON.stringify(entry)}, which ${problem}. Mayfly did not write that, so do not trust the file.`
  return new MayflyError('MAYFLY_STORED_UNSAFE', message)
}

export function tooLarge(path: string, problem: string): MayflyError {
  return new MayflyError('MAYFLY_STORED_TOO_LARGE', `${subjectOf(path)} ${problem}. Save a smaller database.`)
}

export function inMebibytes(bytes: number): string {
  return `${Math.ceil(bytes / MIB)} MiB`
}

/** For an error of zlib's, or else of the file system's. */
export function readFailure(path: string, cause: unknown): MayflyError {
  if (cause instanceof MayflyError) return cause
  const { code } = cause as NodeJS.ErrnoException
  if (code === 'Z_BUF_ERROR') return truncated(path)
  return code?.startsWith('Z_') ? altered(path, `gzip reports "${messageOf(cause)}"`) : unreadable(path, cause)
}
