import { closeSync, openSync, readSync, type Stats, statSync } from 'node:fs'
import { MayflyError } from '@mayfly/base'
import { MAX_FILE_BYTES, MEBIBYTE } from '../limits.ts'
import { mayRead, outsideProject } from './confinement.ts'

const CHUNK_BYTES = 64 * 1024

/** Runs a file system call on a user's path, and words its failure for them. */
export function accessing<T>(path: string, call: () => T): T {
  if (!mayRead(path)) throw outsideProject(path)
  try {
    return call()
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    if (code === 'ENOENT' || code === 'ENOTDIR') {
      const remedy = `Check the path; a relative one starts from ${process.cwd()}.`
      throw new MayflyError('MAYFLY_PATH_NOT_FOUND', `${path} does not exist. ${remedy}`, { cause })
    }
    const remedy = 'Check the path and its permissions.'
    throw new MayflyError('MAYFLY_PATH_UNREADABLE', `Cannot read ${path}: ${message}. ${remedy}`, { cause })
  }
}

export function statPath(path: string): Stats {
  return accessing(path, () => statSync(path))
}

/** Streams a file. Reads are synchronous: migrations are many small files, where the thread pool costs more than the reading. */
export function* readBytes(path: string): Generator<Buffer> {
  const stats = statPath(path)
  // A pipe or a device may never end.
  if (!stats.isFile()) {
    throw new MayflyError('MAYFLY_PATH_UNREADABLE', `${path} is not a regular file. Save the content to one first.`)
  }
  if (stats.size > MAX_FILE_BYTES) {
    const message = `${path} is larger than the limit of ${MAX_FILE_BYTES / MEBIBYTE} MiB. Load a sample of the data.`
    throw new MayflyError('MAYFLY_INPUT_TOO_LARGE', message)
  }
  const descriptor = accessing(path, () => openSync(path, 'r'))
  try {
    for (let left = stats.size; left > 0; ) {
      const chunk = Buffer.allocUnsafe(Math.min(left, CHUNK_BYTES))
      const length = accessing(path, () => readSync(descriptor, chunk))
      if (length === 0) return
      left -= length
      yield chunk.subarray(0, length)
    }
  } finally {
    closeSync(descriptor)
  }
}
