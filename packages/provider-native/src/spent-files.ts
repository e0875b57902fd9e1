import { posix } from 'node:path'
import type { Run } from '@mayfly/provider-server'
import type { DataFolder } from './data-folder.ts'
import type { Swap } from './ledger.ts'

const Limit = { files: 2000, bytes: 32 * 1024 ** 2, unlogged: 10_000 } as const
const ENDING = /(_[a-z]+)?(\.\d+)?$/

/** Files that tables no longer use. They must stay until the server has written out the pages that it holds of them. */
export class SpentFiles {
  readonly #paths = new Set<string>()
  /** No checkpoint writes out an unlogged table's pages, so these may be written at any time, and are only emptied. */
  readonly #unlogged = new Set<string>()
  #bytes = 0

  get areMany(): boolean {
    return this.#paths.size > Limit.files || this.#bytes > Limit.bytes
  }

  get needRestart(): boolean {
    return this.#unlogged.size > Limit.unlogged
  }

  add(files: Swap['spent'], bytes: number): void {
    for (const { path, isUnlogged } of files) {
      this.#paths.add(path)
      if (isUnlogged) this.#unlogged.add(path)
    }
    this.#bytes += bytes
  }

  readonly has = (name: string): boolean =>
    [this.#paths, this.#unlogged].some((paths) => paths.size > 0 && paths.has(name.replace(ENDING, '')))

  /** Each has also left a dead row in pg_class. */
  async remove(folder: DataFolder, run: Run): Promise<void> {
    await run('vacuum pg_catalog.pg_class')
    await run('checkpoint')
    for (const parent of new Set(Array.from(this.#paths, posix.dirname))) {
      for (const name of folder.list(parent).map((entry) => `${parent}/${entry}`)) {
        const path = name.replace(ENDING, '')
        if (this.#unlogged.has(path)) folder.emptyFile(name)
        else if (this.#paths.has(path)) folder.removeFile(name)
      }
    }
    this.#paths.clear()
    this.#bytes = 0
  }
}
