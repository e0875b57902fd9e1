import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'

export function inRoot(rootDir: string, path: string): string {
  return resolve(rootDir, path.replace(/^<rootDir>/, '.'))
}

/** A module that the configuration names, as a file of the project or else as a package. */
export function resolveModule(rootDir: string, name: string, extensions: readonly string[]): string | undefined {
  const require = createRequire(join(rootDir, 'package.json'))
  for (const stem of [inRoot(rootDir, name), name]) {
    for (const ending of ['', ...extensions.map((extension) => `.${extension}`)]) {
      try {
        return require.resolve(stem + ending)
      } catch {
        // It may be the next.
      }
    }
  }
  return undefined
}
