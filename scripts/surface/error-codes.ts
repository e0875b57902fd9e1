import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../package/entries.ts'

/** The first argument of a `MayflyError`, or the code of a warning. */
const CODE = /(?:MayflyError\d*\(\s*|code: )"(MAYFLY_\w+)"/g

export function errorCodeReport(): string {
  const dist = join(ROOT, 'dist')
  const bundles = readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter((name) => /\.[cm]js$/.test(name))
  const codes = bundles.flatMap((name) =>
    Array.from(readFileSync(join(dist, name), 'utf8').matchAll(CODE), ([, code]) => code),
  )
  return `${[...new Set(codes)].sort().join('\n')}\n`
}
