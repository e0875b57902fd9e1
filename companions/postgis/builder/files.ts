import { join, posix } from 'node:path'
import { addArchive, distDirectory, type Files, GuestPath } from '@mayfly/postgres-image/builder'

export const LIBRARIES = `${GuestPath.root}/lib/postgresql`
/** Not the scripts for updates, as there is no older version to update from. */
const EXTENSION_FILE = /^postgis(_tiger_geocoder)?(\.control|--[\d.]+\.sql)$/
const PROJ_DATA = `${GuestPath.root}/share/proj`
/** Where PROJ was compiled to look. */
const PROJ_HOME = '/install/libs/share/proj'

export function readArchive(): Files {
  const files: Files = new Map([['/', undefined]])
  addArchive(files, join(distDirectory('@electric-sql/pglite-postgis'), 'postgis.tar.gz'))
  return files
}

/** What goes on the engine's disk beside the libraries, with the directories that the image lacks. */
export function dataFiles(archive: Files): Files {
  const files: Files = new Map()
  let directory = '/'
  for (const name of PROJ_HOME.split('/').slice(1)) {
    directory = posix.join(directory, name)
    files.set(directory, undefined)
  }
  for (const [path, content] of archive) {
    const { dir, base } = posix.parse(path)
    if (dir === GuestPath.extensions && EXTENSION_FILE.test(base)) files.set(path, content)
    if (dir === PROJ_DATA) files.set(`${PROJ_HOME}/${base}`, content)
  }
  return files
}
