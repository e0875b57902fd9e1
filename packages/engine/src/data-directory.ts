/** Takes PostgreSQL's own files out of a disk, and puts stored ones in. Paths are relative to the data directory. */
import { GuestPath, PAGE_SIZE } from '@mayfly/postgres-image'
import { isFixedSetting } from './configuration.ts'
import { type Disk, parsePath } from './disk/disk.ts'
import { File } from './disk/file.ts'
import { PageTable } from './memory/page-table.ts'

/** A directory has no content, and comes before what is in it. The disk keeps `content`, which must not change. */
export interface DataEntry {
  path: string
  content?: Uint8Array
}

/** A directory has no file. */
export interface DiskEntry {
  path: string
  file?: Pick<File, 'size' | 'read'>
}

const DATA = parsePath(GuestPath.data)
const ALTERED_SETTINGS = 'postgresql.auto.conf'
/** The other files at the top say how a server starts, which is for the engine to decide. */
const STATE_AT_TOP = /^(PG_VERSION|postgresql\.auto\.conf|base|global|pg_[a-z_]+)$/
/** PostgreSQL uses no other characters. Neither `.` nor `..` fits. */
const OWN_NAME = /^\w[\w.-]*$/
/** A copy of one build's memory, and the files of running queries. PostgreSQL removes both when it starts. */
const TRANSIENT = /^(pg_internal\.init|pgsql_tmp)/
/** As ALTER SYSTEM writes it. */
const SETTING_LINE = /^(?!include(?:_dir|_if_exists)? )([\w.$\x80-\xff]+) = '.*'$/i

/** Whether this is part of a cluster's lasting state. */
export function isClusterPath(path: string): boolean {
  const names = path.split('/')
  return STATE_AT_TOP.test(names[0]) && names.every((name) => OWN_NAME.test(name) && !TRANSIENT.test(name))
}

/** For an absolute path in the image. */
export function isReplacedByData(path: string): boolean {
  return path.startsWith(`${GuestPath.data}/`) && STATE_AT_TOP.test(parsePath(path)[DATA.length])
}

/** Leaves out whatever is no part of a cluster's state, and any setting that the engine depends on. */
export function installData(disk: Disk, entries: Iterable<DataEntry>): void {
  for (const { path, content } of entries) {
    if (!isClusterPath(path)) continue
    const bytes = content && path === ALTERED_SETTINGS ? withoutFixedSettings(content) : content
    disk.create(parsePath(path, DATA), bytes ? fileOver(bytes) : new Map())
  }
}

/** A cluster's lasting state, in the order of the names, parents first. */
export function listData(disk: Disk): DiskEntry[] {
  const below = (inode: number, prefix: string): DiskEntry[] =>
    [...disk.directory(inode)]
      .filter(([name]) => isClusterPath(prefix + name))
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([name, child]) => {
        const path = prefix + name
        return disk.isDirectory(child) ? [{ path }, ...below(child, `${path}/`)] : [{ path, file: disk.file(child) }]
      })
  return below(disk.lookUp(DATA), '')
}

export function readData(disk: Disk, path: string): Buffer | undefined {
  const inode = disk.find(parsePath(path, DATA))
  return inode === undefined || disk.isDirectory(inode) ? undefined : contentOf(disk.file(inode))
}

/** What `addExtensionFiles` has added. */
export function addedExtensionFiles(disk: Disk): Record<string, string> {
  const added = [...disk.directory(disk.lookUp(parsePath(GuestPath.extensions)))].flatMap(([name, inode]) => {
    const file = disk.inodes[inode]
    return file instanceof File && !file.origin ? [[name, contentOf(file).toString()]] : []
  })
  return Object.fromEntries(added)
}

function contentOf(file: Pick<File, 'size' | 'read'>): Buffer {
  const bytes = Buffer.alloc(file.size)
  file.read(bytes, 0)
  return bytes
}

/** Only a last page that is not full is copied. */
function fileOver(bytes: Uint8Array): File {
  const whole = bytes.length - (bytes.length % PAGE_SIZE)
  const file = new File(whole, PageTable.over(bytes.subarray(0, whole)))
  file.write(bytes.subarray(whole), whole)
  return file
}

function withoutFixedSettings(content: Uint8Array): Buffer {
  const lines = Buffer.from(content).toString('latin1').split('\n')
  const kept = lines.filter((line) => {
    const name = SETTING_LINE.exec(line)?.[1]
    return name === undefined ? line.startsWith('#') : !isFixedSetting(name)
  })
  return Buffer.from(kept.map((line) => `${line}\n`).join(''), 'latin1')
}
