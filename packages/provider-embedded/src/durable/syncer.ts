/**
 * Decides when files are synced. PostgreSQL's own `fsync` is off, since it relies on a checkpointer that hears of every
 * backend's writes, and the engine has none. The disk sees them all, so these rules stand in for it:
 *
 * 1. The log is synced before any other file changes, and with `always` before a client hears anything.
 * 2. A file is synced before it is renamed, and its directory afterwards.
 * 3. Everything is synced before `pg_control` names a new checkpoint, and that file straight after.
 *
 * That is enough as long as every change is logged, and whole pages with it: see the disk's pinned settings.
 */
import { posix } from 'node:path'
import type { FolderFile } from './folder-file.ts'
import { syncDirectory } from './host-files.ts'

export type SyncMode = 'always' | 'second' | 'never'

const LOG = 'pg_wal/'
/** Sorts that have spilled, and temporary tables. A start deletes both. */
const TEMPORARY = /\/(pgsql_tmp|t\d+_\d+)/

export class Syncer {
  mode: SyncMode
  readonly #locate: (path: string) => string
  readonly #log = new Set<FolderFile>()
  readonly #others = new Set<FolderFile>()
  readonly #directories = new Set<string>()
  /** A sync that failed may succeed the next time, though the kernel has thrown the data away. */
  #failure: unknown

  constructor(mode: SyncMode, locate: (path: string) => string) {
    this.mode = mode
    this.#locate = locate
  }

  /** Whether what a backend says now may rest on a commit that a power cut would undo, against the promise. */
  get holdsAnswers(): boolean {
    return this.mode === 'always' && this.#log.size > 0
  }

  /** Before a file is written or cut. */
  willChange(file: FolderFile): void {
    if (file.isRemoved || TEMPORARY.test(file.path)) return
    if (!file.path.startsWith(LOG)) this.syncLog()
    this.noteUnsynced(file)
  }

  noteUnsynced(file: FolderFile): void {
    const files = file.path.startsWith(LOG) ? this.#log : this.#others
    files.add(file)
  }

  /** After a name is added or removed. */
  noteName(path: string): void {
    this.#directories.add(posix.dirname(path))
  }

  /** Before a name is removed. */
  willRemove(path: string): void {
    if (!TEMPORARY.test(path)) this.syncLog()
  }

  /** After a file or a directory has been removed. */
  forget(path: string, file?: FolderFile): void {
    this.#directories.delete(path)
    if (!file) return
    this.#log.delete(file)
    this.#others.delete(file)
  }

  syncLog(): void {
    for (const file of this.#log) this.syncFile(file)
  }

  syncFile(file: FolderFile): void {
    if (this.#sync(() => file.sync())) this.forget(file.path, file)
  }

  syncDirectory(path: string): void {
    if (this.#sync(() => syncDirectory(this.#locate(path)))) this.#directories.delete(path)
  }

  syncAll(): void {
    if (this.mode === 'never') return
    for (const file of [...this.#log, ...this.#others]) this.syncFile(file)
    for (const path of this.#directories) this.syncDirectory(path)
  }

  /** Makes every later sync fail, since the files have been closed. */
  close(): void {
    this.#failure ??= new Error('the server has stopped')
  }

  #sync(work: () => void): boolean {
    if (this.mode === 'never') return false
    if (this.#failure) throw this.#failure
    try {
      work()
      return true
    } catch (error) {
      this.#failure = error
      throw error
    }
  }
}
