import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { MayflyError } from './mayfly-error.ts'

/** The folder of a package that is installed beside `mayflydb`, such as `mayflydb-postgres-17`. */
export function findCompanion(name: string): string | undefined {
  // From the project too, since pnpm and linked packages keep `mayflydb` apart from its neighbours.
  for (const from of [import.meta.url, join(process.cwd(), 'package.json')]) {
    try {
      return dirname(createRequire(from).resolve(`${name}/package.json`))
    } catch {
      // It may be in the next place.
    }
  }
  return undefined
}

/** `purpose` is the subject of a sentence, such as "PostgreSQL 17". */
export function requireCompanion(name: string, purpose: string): string {
  const folder = findCompanion(name)
  if (folder) return folder
  throw new MayflyError('MAYFLY_MISSING_PACKAGE', `${purpose} needs a package: npm install --save-dev ${name}`)
}
