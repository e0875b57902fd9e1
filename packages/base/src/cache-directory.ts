import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'

/** `MAYFLY_CACHE_DIR`, or else a folder in the nearest project's node_modules. Undefined if there is to be no cache. */
export function cacheDirectory(): string | undefined {
  const { MAYFLY_CACHE, MAYFLY_CACHE_DIR } = process.env
  if (MAYFLY_CACHE === '0') return undefined
  if (MAYFLY_CACHE_DIR) return resolve(MAYFLY_CACHE_DIR)
  for (let folder = process.cwd(); ; folder = dirname(folder)) {
    const modules = join(folder, 'node_modules')
    if (existsSync(modules) || existsSync(join(folder, 'package.json'))) return join(modules, '.cache', 'mayfly')
    if (folder === dirname(folder)) return undefined
  }
}
