/** Assembles `dist/`, the published package, from the workspaces and their built assets. */
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { copyAssets } from './assets.ts'
import { bundleCode } from './code.ts'
import { ROOT } from './entries.ts'
import { publishTypes } from './types.ts'

const dist = join(ROOT, 'dist')
rmSync(dist, { recursive: true, force: true })
await bundleCode(dist)
copyAssets(dist)
publishTypes(dist)
