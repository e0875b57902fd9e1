import { cpSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { FileTree } from '@mayfly/postgres-image'
import { Image } from '@mayfly/postgres-image'
import { ROOT } from './entries.ts'

const ICU_LICENCE = '/pglite/icu/LICENSE'

/** Puts the image and the booted cluster where core looks for them, with the licences that came with the image. */
export function copyAssets(dist: string): void {
  cpSync(join(ROOT, 'packages/postgres-image/image'), join(dist, 'image'), { recursive: true })
  cpSync(join(ROOT, 'packages/provider-embedded/boot'), join(dist, 'boot'), { recursive: true })
  writeLicences(dist)
}

/** Writes the licences that came with the image in `folder`. */
export function writeLicences(folder: string): void {
  const image = new Image(join(folder, 'image'))
  const icu = image.readJson<FileTree>(image.manifest.files).find(({ path }) => path === ICU_LICENCE)?.extent
  if (!icu) throw new Error(`The image has no ${ICU_LICENCE}, which must ship with ICU.`)
  mkdirSync(join(folder, 'licenses'), { recursive: true })
  writeFileSync(join(folder, 'licenses/ICU.txt'), image.read(icu))
  cpSync(join(ROOT, 'node_modules/@electric-sql/pglite/LICENSE'), join(folder, 'licenses/Apache-2.0.txt'))
}
