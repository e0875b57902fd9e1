/** Where the parts of an installed PostgreSQL lie. */
import { existsSync, readFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'

export interface Layout {
  /** Holds `postgres` and `initdb`. */
  bin: string
  /** Holds what `initdb` reads, and the folder `extension`. */
  share: string
  /** Holds the libraries of extensions, and is `$libdir` to SQL. */
  modules: string
}

/** The first catalogs, which every installation has in its share folder. */
export const CATALOGS = 'postgres.bki'
/** Every installation has this module, under one of these names. */
const PLPGSQL = ['plpgsql.so', 'plpgsql.dylib', 'plpgsql.dll']
/** In the `initdb` of a build that was configured without ICU. */
const WITHOUT_ICU = 'ICU is not supported in this build'
/** The first version in which a database may sort by ICU. */
const ICU_DATABASES = 15

export function programIn(folder: string, name: string): string {
  return join(folder, process.platform === 'win32' ? `${name}.exe` : name)
}

export function extensionsOf({ share }: Layout): string {
  return join(share, 'extension')
}

export function isWhole({ bin, share, modules }: Layout): boolean {
  const hasModules = PLPGSQL.some((name) => existsSync(join(modules, name)))
  return hasModules && existsSync(programIn(bin, 'postgres')) && existsSync(join(share, CATALOGS))
}

/** For a build without `pg_config`: the places that PostgreSQL's own `make install` and the distributions use. */
export function usualLayout(bin: string): Layout | undefined {
  const prefix = dirname(bin)
  const places = [
    ['share/postgresql', 'lib/postgresql'],
    ['share', 'lib'],
    // Debian, Fedora and Alpine.
    [`../../../share/postgresql/${basename(prefix)}`, 'lib'],
    ['share/pgsql', 'lib64/pgsql'],
    [`../share/${basename(bin)}`, `../lib/${basename(bin)}`],
  ]
  return places
    .map(([share, modules]) => ({ bin, share: join(prefix, share), modules: join(prefix, modules) }))
    .find(isWhole)
}

export function sortsByIcu({ bin }: Layout, version: number): boolean {
  return version >= ICU_DATABASES && !readFileSync(programIn(bin, 'initdb')).includes(WITHOUT_ICU)
}
