import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, posix } from 'node:path'
import { fileURLToPath } from 'node:url'
import { PGlite } from '@electric-sql/pglite'
import { list } from 'tar'
import { GuestPath, INITIAL_DATABASE } from '../src/manifest.ts'

/** By path. A directory has no content. */
export type Files = Map<string, Uint8Array | undefined>

const INITDB_ARGUMENTS = ['--wal-segsize=1', '--no-data-checksums', '--locale=en_US.utf8']
/** initdb cannot list these, as ICU has only its root data here. They sort as the root does. */
const ICU_LOCALES = ['en', 'en-US', 'en-GB']
/** Headers, build support and PGlite's own plumbing. */
const UNUSED = /^\/pglite\/(include|lib\/postgresql\/pgxs|pgstdin|pgstdout|password|data\/postmaster\.\w+)(\/|$)/
/** Replication over the network and in background workers; they need symbols that the main binary does not export. */
const UNLINKABLE = /\/(libpqwalreceiver|pgoutput|pgrepack)\.so$/

export function distDirectory(packageName: string): string {
  return dirname(fileURLToPath(import.meta.resolve(packageName)))
}

/** The install tree, with every extension, and a data directory that stock PGlite has initialised and cleanly stopped. */
export async function collectFiles(): Promise<Files> {
  const files = await initialise()
  for (const directory of ['@electric-sql/pglite', '@electric-sql/pglite-pgvector'].map(distDirectory)) {
    for (const name of readdirSync(directory)) if (name.endsWith('.tar.gz')) addArchive(files, join(directory, name))
  }
  return new Map(
    [...files].filter(([path]) => !UNUSED.test(path) && !UNLINKABLE.test(path)).sort(([a], [b]) => (a < b ? -1 : 1)),
  )
}

export function readMainBinary(): Uint8Array {
  return readFileSync(join(distDirectory('@electric-sql/pglite'), 'pglite.wasm'))
}

async function initialise(): Promise<Files> {
  const database = await PGlite.create({ initDbStartParams: INITDB_ARGUMENTS, database: 'template1' })
  for (const locale of ICU_LOCALES) {
    await database.exec(`create collation pg_catalog."${locale}-x-icu" (provider = icu, locale = '${locale}')`)
  }
  // Copied file by file, it adds nothing to the pack.
  await database.exec(`create database ${INITIAL_DATABASE} strategy file_copy`)
  const { FS } = database.Module
  await database.close()
  const files: Files = new Map()
  const add = (path: string): void => {
    const isDirectory = FS.isDir(FS.stat(path).mode)
    files.set(path, isDirectory ? undefined : FS.readFile(path))
    if (isDirectory) for (const name of FS.readdir(path)) if (name !== '.' && name !== '..') add(`${path}/${name}`)
  }
  add(GuestPath.root)
  return files
}

function addArchive(files: Files, file: string): void {
  list({
    file,
    sync: true,
    onReadEntry(entry) {
      if (entry.type !== 'File') return
      const path = posix.join(GuestPath.root, entry.path)
      const chunks: Buffer[] = []
      entry.on('data', (chunk) => chunks.push(chunk)).on('end', () => files.set(path, Buffer.concat(chunks)))
      for (let parent = posix.dirname(path); !files.has(parent); parent = posix.dirname(parent))
        files.set(parent, undefined)
    },
  })
}
