/** Builds an image from the pinned PGlite packages. The arguments are PostgreSQL's major version and a folder. */

import { createHash } from 'node:crypto'
import { mkdirSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { Address, PAGE_SIZE, pageCount } from '../src/layout.ts'
import { type FileTree, ImageFile, type Manifest } from '../src/manifest.ts'
import { Pack } from './pack.ts'
import { collectFiles, readMainBinary } from './pglite-files.ts'
import { linkLibrary, type Placement } from './postgres/library.ts'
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
const libraries: Manifest['libraries'] = {}
const tree: FileTree = []
const next: Placement = { address: Address.libraries, firstSlot: main.tableEnd }

for (const [path, content] of files) {
  if (content && path.endsWith('.so')) addLibrary(path, content)
  else tree.push({ path, extent: content && pack.add(content) })
}
if (next.address > Address.arena) throw new Error("the libraries' data does not fit below the arena")

const code = main.encode(next.firstSlot)
// Compiling reports an invalid module here, with its position, instead of in a user's test.
new WebAssembly.Module(code as Uint8Array<ArrayBuffer>)
const contents = {
  abi: release.abi,
  unknownSettings: release.unknownSettings,
  ...main.layout,
  statics: pack.add(main.statics),
  files: pack.addJson(tree),
  libraries,
  resumers: addResumers(main.resumers),
}
const packed = pack.finish()
const manifest: Manifest = { digest: createHash('sha256').update(code).update(packed).digest('hex'), ...contents }

mkdirSync(directory, { recursive: true })
writeFileSync(join(directory, ImageFile.code), code)
writeFileSync(join(directory, ImageFile.pack), packed)
writeFileSync(join(directory, ImageFile.manifest), JSON.stringify(manifest))

function addResumers(modules: Uint8Array[]): Manifest['resumers'] {
  const offsets = new Uint32Array(modules.length + 1)
  for (const [number, module] of modules.entries()) {
    if (!WebAssembly.validate(module as Uint8Array<ArrayBuffer>)) throw new Error(`resumer ${number} is invalid`)
    offsets[number + 1] = offsets[number] + module.length
  }
  return { code: pack.add(Buffer.concat(modules)), offsets: pack.add(new Uint8Array(offsets.buffer)) }
}

function addLibrary(path: string, content: Uint8Array): void {
  const library = linkLibrary(content, main, next)
  new WebAssembly.Module(library.code as Uint8Array<ArrayBuffer>)
  libraries[basename(path)] = {
    code: pack.add(library.code),
    data: pack.add(library.data),
    address: next.address,
    symbols: pack.addJson(library.symbols),
  }
  // PostgreSQL looks for the file, and `dlopen` would read all of it into the heap, so an empty one stands in.
  tree.push({ path, extent: pack.add(new Uint8Array()) })
  next.address += pageCount(library.data.length) * PAGE_SIZE
  next.firstSlot = library.tableEnd
}
