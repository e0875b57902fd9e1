import { readdirSync, readFileSync } from 'node:fs'
import { basename, dirname, join, posix } from 'node:path'
import { fileURLToPath } from 'node:url'
import { list } from 'tar'
import { GuestPath, INITIAL_DATABASE } from '../src/manifest.ts'
import { glibcFiles, icuData } from './locales/files.ts'
import type { Release } from './releases/release.ts'

/** By path. A directory has no content. */
export type Files = Map<string, Uint8Array | undefined>

const INITDB_ARGUMENTS = ['--wal-segsize=1', '--locale=en_US.utf8']
/** Headers, build support and PGlite's own plumbing. */
const UNUSED = /^\/pglite\/(include|lib\/postgresql\/pgxs|pgstdin|pgstdout|password|data\/postmaster\.\w+)(\/|$)/
/** Manuals, programs, and scripts that `CREATE EXTENSION` never runs: there is no older version to update from. */
const UNUSED_EXTRAS =
  /^\/pglite\/share\/doc|\/(pg_ivm_dump_metadata|(uninstall_)?pgtap(-core.*|-schema.*)?\.sql|pg(tap|mq)--.*--.*)$/
const ARCHIVE = '.tar.gz'
/** Replication over the network and in background workers; they need symbols that the main binary does not export. */
const UNLINKABLE = /\/(libpqwalreceiver|pgoutput|pgrepack)\.so$/

export function distDirectory(packageName: string): string {
  return dirname(fileURLToPath(import.meta.resolve(packageName)))
}

/** The install tree, with every extension, and a data directory that stock PGlite has initialised and cleanly stopped. */
export async function collectFiles(release: Release): Promise<Files> {
  const files = await initialise(release)
  for (const directory of [release.pglite, ...release.extensions].map(distDirectory)) {
    for (const name of readdirSync(directory)) {
      if (name.endsWith(ARCHIVE) && !release.omitted.includes(basename(name, ARCHIVE)))
        addArchive(files, join(directory, name))
    }
  }
  const isWanted = (path: string): boolean => ![UNUSED, UNUSED_EXTRAS, UNLINKABLE].some((pattern) => pattern.test(path))
  return new Map([...files].filter(([path]) => isWanted(path)).sort(([a], [b]) => (a < b ? -1 : 1)))
}

export function readMainBinary(release: Release): Uint8Array {
  return readFileSync(join(distDirectory(release.pglite), 'pglite.wasm'))
}

async function initialise(release: Release): Promise<Files> {
  const { PGlite }: typeof import('@electric-sql/pglite') = await import(release.pglite)
  const initDbStartParams = [...INITDB_ARGUMENTS, ...release.initdbArguments]
  const database = await PGlite.create({ initDbStartParams, database: 'template1', icuDataDir: await icuData(PGlite) })
  // Copied file by file, it adds nothing to the pack.
  await database.exec(`create database ${INITIAL_DATABASE} strategy file_copy`)
  const { FS } = database.Module
  await database.close()
  const files: Files = new Map(glibcFiles())
  const add = (path: string): void => {
    const isDirectory = FS.isDir(FS.stat(path).mode)
    files.set(path, isDirectory ? undefined : FS.readFile(path))
    if (isDirectory) for (const name of FS.readdir(path)) if (name !== '.' && name !== '..') add(`${path}/${name}`)
  }
  add(GuestPath.root)
  return files
}

export function addArchive(files: Files, file: string): void {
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
