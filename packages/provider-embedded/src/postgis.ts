/** PostGIS comes in a package of its own, since its licence is the GPL. */
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { findCompanion, MayflyError } from '@mayfly/base'
import { Image } from '@mayfly/postgres-image'
import type { Assets } from './assets.ts'

const POSTGIS = 'mayflydb-postgis'
/** The one PostgreSQL that it is built for. */
const POSTGRES = 'mayflydb-postgres-18'

/** The image, with PostGIS if that is installed and meant for it. */
export function openImage({ image: directory, companion }: Assets): Image {
  const folder = companion === POSTGRES ? findCompanion(POSTGIS) : undefined
  // In a checkout, the package is there before it is built.
  if (!folder || !existsSync(join(folder, 'image'))) return new Image(directory)
  const image = new Image(directory, join(folder, 'image'))
  if (image.addOn?.linkedTo === image.manifest.linkage.digest) return image

  const [found, wanted] = [folder, join(directory, '..')].map(readVersion)
  const message =
    found === wanted
      ? `${POSTGIS} was made for another build of ${POSTGRES} ${wanted}. Install both from one release, or pack both from one checkout`
      : `${POSTGIS} ${found} does not suit ${POSTGRES} ${wanted}: npm install --save-dev ${POSTGIS}@${wanted}`
  throw new MayflyError('MAYFLY_ENGINE_UNAVAILABLE', message)
}

function readVersion(folder: string): string {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version
}
