import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Stamp } from '../src/assets.ts'

const ROOT = fileURLToPath(new URL('../../..', import.meta.url))
const SOURCES = ['postgres-image/builder', 'postgres-image/src', 'engine/src', 'provider-embedded/src']

export function currentStamp(): Stamp {
  const hash = createHash('sha256')
  for (const folder of SOURCES.map((name) => join(ROOT, 'packages', name))) {
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'))
    // A checkout on Windows has other separators, and may have other line ends.
    for (const file of files.map((name) => name.replaceAll('\\', '/')).sort())
      hash.update(readFileSync(join(folder, file), 'utf8').replaceAll('\r', ''))
  }
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  return { version, sources: hash.digest('hex') }
}
