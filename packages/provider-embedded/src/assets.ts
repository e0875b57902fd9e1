/** Where each version's image and booted database lie: in `mayflydb` itself, or in a package beside it. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { DEFAULT_POSTGRES, MayflyError, type PostgresVersion, requireCompanion } from '@mayfly/base'
import { imageDirectory } from '@mayfly/postgres-image'

export const BootFile = { template: 'empty.template', stamp: 'stamp.json' } as const

/** Which build of Mayfly booted a database. The stored memory suits no other. */
export interface Stamp {
  /** Of `mayflydb`. */
  version: string
  /** A digest of the code that makes and runs an image. */
  sources: string
}

export interface Assets {
  image: string
  boot: string
  /** The package that holds them, unless that is `mayflydb`. */
  companion?: string
}

export function findAssets(postgres: PostgresVersion): Assets {
  if (postgres === DEFAULT_POSTGRES) return { image: imageDirectory(), boot: ownBootDirectory() }
  const companion = `mayflydb-postgres-${postgres}`
  const folder = requireCompanion(companion, `PostgreSQL ${postgres}`)
  return { image: join(folder, 'image'), boot: join(folder, 'boot'), companion }
}

export function assertSameBuild({ boot, companion }: Assets): void {
  if (!companion) return
  const [own, theirs] = [ownBootDirectory(), boot].map(readStamp)
  if (own.sources === theirs.sources) return
  const remedy =
    own.version === theirs.version
      ? `another build of mayflydb ${own.version}. Install both from one release, or pack both from one checkout`
      : `mayflydb ${theirs.version}, not ${own.version}: npm install --save-dev ${companion}@${own.version}`
  throw new MayflyError('MAYFLY_ENGINE_UNAVAILABLE', `${companion} was made for ${remedy}`)
}

/** Beside this file's folder, in the workspace and the package alike. */
function ownBootDirectory(): string {
  return fileURLToPath(new URL('../boot', import.meta.url))
}

function readStamp(boot: string): Stamp {
  return JSON.parse(readFileSync(join(boot, BootFile.stamp), 'utf8'))
}
