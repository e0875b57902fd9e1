import { randomBytes } from 'node:crypto'
import { closeSync, existsSync, fstatSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { isRecord, MayflyError } from '@mayfly/base'
import { type Disk, type DiskEntry, listData } from '@mayfly/engine'
import { wrongVersion } from '../stored/provenance.ts'
import { codeOf, folderFailure, Mode, readJson, subjectOf, syncDirectory, TEMPORARY, writeJson } from './host-files.ts'
import { LOCK_FILE, tryLock } from './lock.ts'
import { type Contents, contentsOf, damaged, isManifest, MANIFEST_FILE, manifestOf } from './manifest.ts'

const CLUSTER = 'pgdata'
const LOGIN_FILE = 'login.json'
const IGNORE_FILE = '.gitignore'
/** What a folder may hold and still count as empty: that of a new volume, of git and file managers, and of a cut start. */
const NEGLIGIBLE = ['lost+found', '.DS_Store', '.gitkeep', '.keep', IGNORE_FILE, LOCK_FILE, MANIFEST_FILE + TEMPORARY]
const PASSWORD_BYTES = 16
const MAX_PORT = 65_535
/** Syncs that are under way together share the file system's commits. */
const WRITERS = 8

/** What keeps the URL the same from one start to the next. */
export interface Login {
  /** For when the user gives none. One that the user gives is never stored. */
  password: string
  port?: number
}

/** A folder that this process has to itself: a manifest, and PostgreSQL's data directory. */
export class DataFolder {
  /** Absolute. */
  readonly path: string
  readonly clusterPath: string
  #contents: Contents | undefined
  #login: Login
  #lock: number | undefined

  /** Creates the folder if it is missing, and changes nothing in it. */
  static open(given: string): DataFolder {
    const path = resolve(given)
    let lock: number | undefined
    try {
      if (!existsSync(path)) mkdirSync(path, { recursive: true, mode: Mode.directory })
      // Before the lock too, which on Windows is a file.
      readContents(path)
      lock = tryLock(path)
      if (lock === undefined) throw inUse(path)
      return new DataFolder(path, lock)
    } catch (error) {
      if (lock !== undefined) closeSync(lock)
      throw folderFailure(path, error)
    }
  }

  private constructor(path: string, lock: number) {
    this.path = path
    this.clusterPath = join(path, CLUSTER)
    this.#lock = lock
    this.#contents = readContents(path)
    this.#login = readLogin(path) ?? { password: randomBytes(PASSWORD_BYTES).toString('hex') }
  }

  /** Undefined while the folder is new. */
  get contents(): Contents | undefined {
    return this.#contents
  }

  get login(): Login {
    return this.#login
  }

  assertVersion(postgres: number): void {
    const stored = this.#contents?.postgres ?? postgres
    if (stored !== postgres) throw wrongVersion(subjectOf(this.path), stored, postgres)
  }

  /** If it has been deleted or moved, the path may lead to another server's files. */
  assertInPlace(): void {
    if (process.platform === 'win32') return
    const found = statSync(this.path, { bigint: true, throwIfNoEntry: false })
    const locked = fstatSync(this.#lock as number, { bigint: true })
    if (found?.ino !== locked.ino || found.dev !== locked.dev)
      throw new MayflyError('MAYFLY_DATA_UNUSABLE', `${subjectOf(this.path)} was deleted or moved while in use.`)
  }

  /** Writes a stopped cluster into a new folder. Until the last step, the next start would begin again. */
  async fill(disk: Disk, contents: Contents): Promise<void> {
    const clear = (): void => rmSync(this.clusterPath, { recursive: true, force: true })
    try {
      this.assertInPlace()
      writeJson(join(this.path, MANIFEST_FILE), manifestOf())
      if (!existsSync(join(this.path, IGNORE_FILE))) writeFileSync(join(this.path, IGNORE_FILE), '*\n')
      clear()
      await writeTree(this.clusterPath, listData(disk)).catch((error) => {
        // What there is of it may have filled the disk.
        clear()
        throw error
      })
      syncDirectory(this.path)
      syncOwnName(this.path)
    } catch (error) {
      throw folderFailure(this.path, error)
    }
    this.describe(contents)
  }

  describe(contents: Contents): void {
    this.#write(MANIFEST_FILE, manifestOf(contents))
    this.#contents = contents
  }

  rememberPort(port: number): void {
    if (port === this.#login.port) return
    this.#login = { ...this.#login, port }
    this.#write(LOGIN_FILE, this.#login)
  }

  /** Lets another server have it. */
  close(): void {
    if (this.#lock !== undefined) closeSync(this.#lock)
    this.#lock = undefined
  }

  #write(name: string, value: unknown): void {
    try {
      this.assertInPlace()
      writeJson(join(this.path, name), value)
    } catch (error) {
      throw folderFailure(this.path, error)
    }
  }
}

function readContents(folder: string): Contents | undefined {
  const names = readdirSync(folder).filter((name) => !NEGLIGIBLE.includes(name))
  if (names.length === 0) return undefined
  const json = readJson(join(folder, MANIFEST_FILE))
  if (isManifest(json)) return contentsOf(folder, json)
  if (names.includes(MANIFEST_FILE) && names.includes(CLUSTER))
    throw damaged(folder, `its ${MANIFEST_FILE} cannot be read`)
  const [problem, remedy] = names.includes('PG_VERSION')
    ? ["is a native PostgreSQL's data directory", 'Give --data a new folder, and move the data with pg_dump']
    : [`holds "${names[0]}", and is not one that Mayfly made`, 'Give --data a new or empty folder']
  throw new MayflyError(
    'MAYFLY_STORED_UNKNOWN',
    `${subjectOf(folder)} ${problem}. Nothing in it was changed. ${remedy}.`,
  )
}

function readLogin(folder: string): Login | undefined {
  const json = readJson(join(folder, LOGIN_FILE))
  if (!isRecord(json) || typeof json.password !== 'string' || json.password === '') return undefined
  const port = json.port as number
  return { password: json.password, port: Number.isInteger(port) && port > 0 && port <= MAX_PORT ? port : undefined }
}

function inUse(folder: string): MayflyError {
  const port = readLogin(folder)?.port
  const message = `${subjectOf(folder)} is in use by another server${port ? `, which last had port ${port}` : ''}. Connect to that one, stop it, or give --data another folder.`
  return new MayflyError('MAYFLY_DATA_IN_USE', message)
}

/** A parent that this user may not read is not one in which it has just made the folder. */
function syncOwnName(folder: string): void {
  try {
    syncDirectory(dirname(folder))
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw error
  }
}

async function writeTree(root: string, entries: DiskEntry[]): Promise<void> {
  const directories = [root, ...entries.filter(({ file }) => !file).map(({ path }) => join(root, path))]
  for (const directory of directories) mkdirSync(directory, { mode: Mode.directory })
  const left = entries.values()
  async function write(): Promise<void> {
    for (const { path, file } of left) {
      if (!file) continue
      const bytes = Buffer.allocUnsafe(file.size)
      file.read(bytes, 0)
      await writeFile(join(root, path), bytes, { mode: Mode.file, flush: true })
    }
  }
  // None may still be writing when the caller clears up.
  for (const result of await Promise.allSettled(Array.from({ length: WRITERS }, write)))
    if (result.status === 'rejected') throw result.reason
  directories.forEach(syncDirectory)
}
