import type { Run } from '@mayfly/provider-server'
import type { DataFolder } from './data-folder.ts'
import { FORKS } from './ledger.ts'

const Limit = { files: 2000, bytes: 32 * 1024 ** 2 } as const
const ENDING = /(_[a-z]+)?(\.\d+)?$/

/** Files that tables no longer use. They must stay until the server has written out the pages that it holds of them. */
export class SpentFiles {
  readonly #paths = new Set<string>()
  #bytes = 0

  get areMany(): boolean {
    return this.#paths.size > Limit.files || this.#bytes > Limit.bytes
  }

  add(paths: string[], bytes: number): void {
    for (const path of paths) this.#paths.add(path)
    this.#bytes += bytes
  }

  readonly has = (name: string): boolean => this.#paths.size > 0 && this.#paths.has(name.replace(ENDING, ''))

  /** Each has also left a dead row in pg_class. */
  async remove(folder: DataFolder, run: Run): Promise<void> {
    await run('vacuum pg_catalog.pg_class')
    await run('checkpoint')
    for (const path of this.#paths) for (const fork of FORKS) folder.removeFile(path + fork)
    this.#paths.clear()
    this.#bytes = 0
  }
}
