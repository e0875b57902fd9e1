import { MayflyError, messageOf } from '@mayfly/base'
import { addExtensionFiles, addedExtensionFiles, type Cluster, type Engine } from '@mayfly/engine'
import type { Settings } from '@mayfly/wire'
import type { EmbeddedTemplate } from '../embedded-template.ts'
import { renameStatements, useSpare } from '../spare-backend.ts'
import { readControl } from '../stored/control-file.ts'
import { inDatabase } from '../stored/maintenance.ts'
import { assertCanOpen, type Provenance, sortsAlike } from '../stored/provenance.ts'
import { reindexText } from '../stored/reindex.ts'
import type { DataFolder } from './data-folder.ts'
import { FolderDisk } from './folder-disk.ts'
import { diskFull, folderFailure, subjectOf } from './host-files.ts'
import { type Contents, damaged } from './manifest.ts'
import type { SyncMode } from './syncer.ts'

/** PostgreSQL's own defaults. Those for tests are small, so that forks are cheap. */
const DEFAULT_SETTINGS: Settings = { shared_buffers: '128MB', wal_buffers: '4MB' }
/** The C library's words for ENOSPC. */
const NO_SPACE = 'No space left on device'

export interface Site {
  folder: DataFolder
  engine: Engine
  /** Of what this engine writes. */
  provenance: Provenance
  sync: SyncMode
  /** The user's own, with names in lower case. They are not stored. */
  settings: Settings
}

/** Fills a new folder from a template, whose database gets the name `database`. */
export async function fillFolder(site: Site, frozen: EmbeddedTemplate, database: string): Promise<void> {
  frozen.assertNameIsFree(database)
  const cluster = frozen.cluster.fork()
  await useSpare(cluster, renameStatements(frozen.database, database))
  const disk = await cluster.stop()
  const settings = Object.fromEntries(Object.entries(cluster.settings).filter(([name]) => !(name in site.settings)))
  await site.folder.fill(disk, { ...site.provenance, database, settings, extensionFiles: addedExtensionFiles(disk) })
}

/** Starts PostgreSQL on a folder that has been filled. */
export async function startCluster(
  site: Site,
  onRecovery: () => void,
): Promise<{ cluster: Cluster; disk: FolderDisk }> {
  const { folder, engine, provenance, sync } = site
  const contents = folder.contents as Contents
  assertCanOpen(subjectOf(folder.path), contents, provenance)
  const settings = { ...DEFAULT_SETTINGS, ...contents.settings, ...site.settings }
  let disk: FolderDisk | undefined
  let cluster: Cluster | undefined
  try {
    disk = new FolderDisk(engine.createDisk([]), folder, sync, settings)
    addExtensionFiles(disk, contents.extensionFiles)
    const control = readControl(disk)
    if (!control) throw damaged(folder.path, 'its pg_control is missing or cut short')
    if (!control.isShutDown) {
      disk.distrustEarlierWrites()
      onRecovery()
    }
    cluster = await engine.boot(settings, disk)
    if (!sortsAlike(contents, provenance)) await reindex(site, cluster, disk)
    disk.keepsRoomForLog = true
    return { cluster, disk }
  } catch (error) {
    cluster?.discard()
    disk?.release()
    throw failureOn(folder, error, 'did not start')
  }
}

async function reindex({ folder, provenance }: Site, cluster: Cluster, { syncer }: FolderDisk): Promise<void> {
  const contents = folder.contents as Contents
  // Half-way, the indexes are in neither order.
  folder.describe({ ...contents, sortOrder: {} })
  await reindexText(cluster, await firstReachable(cluster, ['postgres', 'template1', contents.database]))
  syncer.syncLog()
  folder.describe({ ...contents, ...provenance })
}

async function firstReachable(cluster: Cluster, [name, ...others]: string[]): Promise<string> {
  return inDatabase(cluster, name, async () => name).catch((error) =>
    others.length > 0 ? firstReachable(cluster, others) : Promise.reject(error),
  )
}

/** Says why PostgreSQL stopped, or `did not start`, for the user. */
export function failureOn({ path }: DataFolder, error: unknown, what: string): MayflyError {
  // A crash carries what was thrown through PostgreSQL.
  for (const reason of [error, (error as Error).cause]) {
    const failure = folderFailure(path, reason)
    if (failure instanceof MayflyError) return failure
  }
  if (messageOf(error).includes(NO_SPACE)) return diskFull(path, error)
  const message = `PostgreSQL ${what} on "${path}": ${messageOf(error)}. If a setting is the cause, change it; those of ALTER SYSTEM are in pgdata/postgresql.auto.conf there.`
  return new MayflyError('MAYFLY_DATA_UNUSABLE', message, { cause: error })
}
