import { readdirSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { accessing } from '@mayfly/script'
import { MAX_FOLDER_DEPTH, MAX_FOLDER_ENTRIES } from '../limits.ts'

/** Hidden files, an editor's or Office's lock files, and folders that never hold a project's own migrations. */
const IGNORED = /^(\.|~\$|(node_modules|__MACOSX|__pycache__)$)/

/** Everything below a folder, as sorted relative names with forward slashes. */
export class Folder {
  readonly path: string
  readonly files: string[] = []
  readonly folders: string[] = []
  #known: Set<string> | undefined

  constructor(path: string) {
    this.path = path
    this.#walk('', [])
    this.files.sort()
  }

  /** The files that are directly in the folder and match. */
  top(pattern: RegExp): string[] {
    return this.files.filter((name) => !name.includes('/') && pattern.test(name))
  }

  /** The files at any depth whose relative name matches. */
  all(pattern: RegExp): string[] {
    return this.files.filter((name) => pattern.test(name))
  }

  has(name: string): boolean {
    this.#known ??= new Set(this.files)
    return this.#known.has(name)
  }

  resolve(name: string): string {
    return join(this.path, name)
  }

  #walk(prefix: string, ancestors: string[]): void {
    const path = this.resolve(prefix)
    const real = accessing(path, () => realpathSync.native(path))
    // A link back to a parent holds nothing new.
    if (ancestors.includes(real)) return
    for (const entry of accessing(path, () => readdirSync(path, { withFileTypes: true }))) {
      if (IGNORED.test(entry.name)) continue
      if (ancestors.length > MAX_FOLDER_DEPTH || this.files.length + this.folders.length >= MAX_FOLDER_ENTRIES) {
        const limits = `${MAX_FOLDER_DEPTH} levels or ${MAX_FOLDER_ENTRIES} entries`
        const message = `${this.path} has more than ${limits}. Point at the folder that holds the migrations themselves.`
        throw new MayflyError('MAYFLY_INPUT_TOO_LARGE', message)
      }
      const name = prefix + entry.name
      const full = this.resolve(name)
      const stats = entry.isSymbolicLink() ? accessing(full, () => statSync(full, { throwIfNoEntry: false })) : entry
      if (stats?.isDirectory()) {
        this.folders.push(name)
        this.#walk(`${name}/`, [...ancestors, real])
      } else {
        this.files.push(name)
      }
    }
  }
}
