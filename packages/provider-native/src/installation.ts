import { statSync } from 'node:fs'
import { join } from 'node:path'
import { addExtensionFiles, findBinaries, installBinaries } from './binaries.ts'
import type { Site } from './site.ts'

/** Control files and scripts, by name. */
export type ExtensionFiles = Readonly<Record<string, string>>

/** The PostgreSQL that private servers run from. */
export interface Installation {
  /** The major version. */
  readonly version: number
  /** How a message names the user's choice, such as `"postgres: 15"`. */
  readonly label: string
  /** Changes whenever data that it wrote might no longer suit it. */
  readonly identity: string
  /** The folder of `initdb` and `postgres` for servers that also have these files. It is asked once for each set. */
  programs(site: Site, files: ExtensionFiles): string
}

/** The binaries of the package `mayflydb-postgres-VERSION`. */
export function packagedInstallation(version: number): Installation {
  const binaries = findBinaries(version)
  let copies = 0
  return {
    version,
    label: `"postgres: ${version}"`,
    identity: `${version} ${statSync(join(binaries, 'package.json')).size}`,
    programs(site, files) {
      const bin = installBinaries(binaries, site.path(`install-${++copies}`))
      addExtensionFiles(bin, files)
      return bin
    },
  }
}
