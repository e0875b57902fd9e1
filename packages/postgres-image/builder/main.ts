/** Builds an image from the pinned PGlite packages. The arguments are PostgreSQL's major version and a folder. */

import { createHash } from 'node:crypto'
import { mkdirSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { Address } from '../src/layout.ts'
import { ImageFile, type Linkage, type Manifest } from '../src/manifest.ts'
import { ContentsWriter } from './contents.ts'
import { Pack } from './pack.ts'
import { collectFiles, readMainBinary } from './pglite-files.ts'
import { linkLibrary } from './postgres/library.ts'
import { MainModule } from './postgres/main-module.ts'
import { releaseOf } from './releases/index.ts'

const CONTROL_FILE = '.control'

const [postgres, directory] = process.argv.slice(2)
const release = releaseOf(postgres)
const files = await collectFiles(release)
const extensions = [...files.keys()]
  .filter((path) => path.endsWith(CONTROL_FILE))
  .map((path) => basename(path, CONTROL_FILE))
const main = new MainModule(readMainBinary(release), release, extensions)
const pack = new Pack()
const writer = new ContentsWriter(pack, { address: Address.libraries, firstSlot: main.tableEnd })
const { next } = writer

for (const [path, content] of files) {
  if (content && path.endsWith('.so')) writer.addLibrary(path, linkLibrary(content, main, next))
  else writer.addFile(path, content)
}

const code = main.encode(next.firstSlot)
// Compiling reports an invalid module here, with its position, instead of in a user's test.
new WebAssembly.Module(code as Uint8Array<ArrayBuffer>)
const linkage: Linkage = { ...main.exports, next, resumerCount: main.resumers.length }
const contents = {
  abi: release.abi,
  unknownSettings: release.unknownSettings,
  ...main.layout,
  statics: pack.add(main.statics),
  ...writer.finish(main.resumers),
  linkage: {
    digest: createHash('sha256').update(code).update(JSON.stringify(linkage)).digest('hex'),
    json: pack.addJson(linkage),
  },
}
const packed = pack.finish()
const manifest: Manifest = { digest: createHash('sha256').update(code).update(packed).digest('hex'), ...contents }

mkdirSync(directory, { recursive: true })
writeFileSync(join(directory, ImageFile.code), code)
writeFileSync(join(directory, ImageFile.pack), packed)
writeFileSync(join(directory, ImageFile.manifest), JSON.stringify(manifest))
