/** Builds PostGIS as an add-on. The arguments are the folder of PostgreSQL 18's image, and one for the result. */
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { AddOnWriter, finishLibrary, placeLibrary } from '@mayfly/postgres-image/builder'
import { dataFiles, LIBRARIES, readArchive } from './files.ts'
import { gdalLicence } from './gdal-licence.ts'
import { Library } from './library.ts'
import { preparePostgis } from './postgis.ts'

const LIBRARY = `${LIBRARIES}/postgis-3.so`

const [image, directory] = process.argv.slice(2)
const archive = readArchive()
const writer = new AddOnWriter(image)
for (const [path, content] of dataFiles(archive)) writer.contents.addFile(path, content)
const binary = archive.get(LIBRARY) as Uint8Array
const licence = gdalLicence(binary)
const placed = placeLibrary(binary, writer, writer.contents.next)
preparePostgis(new Library(placed, writer), writer)
writer.contents.addLibrary(LIBRARY, finishLibrary(placed, writer))
writer.write(directory)
writeFileSync(join(directory, 'GDAL-LICENSE.txt'), licence)
