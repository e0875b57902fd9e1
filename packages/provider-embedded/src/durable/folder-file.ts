import { closeSync, fdatasyncSync, ftruncateSync, openSync, readSync, writeSync } from 'node:fs'
import { File, SystemError } from '@mayfly/engine'
import { isOutOfSpace } from './host-files.ts'

/** Well under the limit that systems set, most of which is for clients' sockets. */
const MAX_OPEN = 200
const ZEROS = new Uint8Array(128 * 1024)

/** PostgreSQL copes with a full disk. Any other failure is thrown through it, and so ends its cluster. */
export function mindingSpace<T>(work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw isOutOfSpace(error) ? new SystemError('ENOSPC') : error
  }
}

/** The machine's descriptors for the files that were used last. */
export class OpenFiles {
  /** Least recently used first. */
  readonly #descriptors = new Map<FolderFile, number>()
  readonly #locate: (path: string) => string

  /** `locate` turns a path in the data directory into one on the machine. */
  constructor(locate: (path: string) => string) {
    this.#locate = locate
  }

  use(file: FolderFile): number {
    const descriptor = this.take(file)
    this.#descriptors.set(file, descriptor)
    if (this.#descriptors.size > MAX_OPEN) this.close(this.#descriptors.keys().next().value as FolderFile)
    return descriptor
  }

  /** The caller must close it. */
  take(file: FolderFile): number {
    const descriptor = this.#descriptors.get(file) ?? openSync(this.#locate(file.path), 'r+')
    this.#descriptors.delete(file)
    return descriptor
  }

  close(file: FolderFile): void {
    if (this.#descriptors.has(file)) closeSync(this.take(file))
  }
}

/** A file whose content lies on the machine's disk, and nowhere in memory. */
export class FolderFile extends File {
  /** In the data directory. */
  path: string
  #size: number
  readonly #openFiles: OpenFiles
  /** Once it has no name by which to open it again. */
  #kept: number | undefined

  constructor(path: string, size: number, openFiles: OpenFiles) {
    super()
    this.path = path
    this.#size = size
    this.#openFiles = openFiles
  }

  override get size(): number {
    return this.#size
  }

  get isRemoved(): boolean {
    return this.#kept !== undefined
  }

  override read(target: Uint8Array, position: number): number {
    const length = Math.max(0, Math.min(target.length, this.#size - position))
    return length && readSync(this.#descriptor, target, 0, length, position)
  }

  override write(source: Uint8Array, position: number): void {
    this.#growingTo(position + source.length, () => this.#writeAll(source, position))
  }

  /** Zeros are written out. With a hole, a full disk would show only at a checkpoint, which cannot survive that. */
  override resize(size: number): void {
    if (size < this.#size) {
      ftruncateSync(this.#descriptor, size)
      this.#size = size
    }
    this.#growingTo(size, () => {
      for (let at = this.#size; at < size; at += ZEROS.length) this.#writeAll(ZEROS.subarray(0, size - at), at)
    })
  }

  sync(): void {
    fdatasyncSync(this.#descriptor)
  }

  /** Around what takes its name away. A process that has it open may go on using it. */
  losingName(remove: () => void): void {
    this.#openFiles.use(this)
    remove()
    this.#kept = this.#openFiles.take(this)
  }

  override release(): void {
    try {
      if (this.#kept === undefined) this.#openFiles.close(this)
      else closeSync(this.#kept)
    } catch {
      // It is closed all the same, and whatever had to last has been synced.
    }
  }

  get #descriptor(): number {
    return this.#kept ?? this.#openFiles.use(this)
  }

  #growingTo(size: number, write: () => void): void {
    mindingSpace(() => {
      try {
        write()
      } catch (error) {
        if (size > this.#size && isOutOfSpace(error)) ftruncateSync(this.#descriptor, this.#size)
        throw error
      }
    })
    this.#size = Math.max(this.#size, size)
  }

  #writeAll(source: Uint8Array, position: number): void {
    for (let done = 0; done < source.length; )
      done += writeSync(this.#descriptor, source, done, source.length - done, position + done)
  }
}
