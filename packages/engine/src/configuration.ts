import { GuestPath } from '@mayfly/postgres-image'
import { type Disk, parsePath } from './disk/disk.ts'

/** PostgreSQL settings by name. */
export type Settings = Readonly<Record<string, string>>

/** What the engine cannot run without: it has no network, no background processes and no threads. */
const FIXED_SETTINGS: Settings = {
  listen_addresses: '',
  unix_socket_directories: '/tmp',
  shared_memory_type: 'sysv',
  dynamic_shared_memory_type: 'sysv',
  huge_pages: 'off',
  io_method: 'sync',
  max_worker_processes: '0',
  max_logical_replication_workers: '0',
  logging_collector: 'off',
  archive_mode: 'off',
  summarize_wal: 'off',
  synchronous_standby_names: '',
  data_directory: GuestPath.data,
  hba_file: `${GuestPath.data}/pg_hba.conf`,
}

/** Nothing here outlives the Node process, so whatever only protects against a crash is off. */
const DEFAULT_SETTINGS: Settings = {
  timezone: 'UTC',
  log_timezone: 'UTC',
  datestyle: 'iso, mdy',
  lc_monetary: 'en_US.utf8',
  lc_numeric: 'en_US.utf8',
  lc_time: 'en_US.utf8',
  default_text_search_config: 'pg_catalog.english',
  max_connections: '100',
  shared_buffers: '16MB',
  wal_buffers: '256kB',
  fsync: 'off',
  full_page_writes: 'off',
  wal_level: 'minimal',
  max_wal_senders: '0',
  wal_init_zero: 'off',
  wal_recycle: 'off',
  // No worker ever starts. Yet `autovacuum` stays on, or CREATE INDEX would not count rows and plans would differ.
  autovacuum_worker_slots: '1',
  autovacuum_max_workers: '1',
  io_max_concurrency: '1',
  jit: 'off',
  log_checkpoints: 'off',
}

export function isFixedSetting(name: string): boolean {
  return Object.hasOwn(FIXED_SETTINGS, name.toLowerCase())
}

/** Readies a data directory for a postmaster, and gives that its flags. The names in `settings` must be plain identifiers. */
export function configure(disk: Disk, settings: Settings, unknownSettings: string[]): string[] {
  const known = (own: Settings): Array<[string, string]> =>
    Object.entries(own).filter(([name]) => !unknownSettings.includes(name))
  // Of two lines that name one setting, the later wins.
  const lines = [...known(DEFAULT_SETTINGS), ...Object.entries(settings), ...known(FIXED_SETTINGS)].map(
    ([name, value]) => `${name} = ${quote(value)}\n`,
  )
  writeFile(disk, `${GuestPath.data}/postgresql.conf`, lines.join(''))
  // Clients prove themselves before they reach a backend.
  writeFile(disk, FIXED_SETTINGS.hba_file, 'local all all trust\n')
  const socketDirectory = parsePath(FIXED_SETTINGS.unix_socket_directories)
  if (disk.find(socketDirectory) === undefined) disk.create(socketDirectory, new Map())
  // Flags outrank every file.
  const pinned = disk.pinnedSettings ? known({ ...disk.pinnedSettings, ...FIXED_SETTINGS }) : []
  return pinned.flatMap(([name, value]) => ['-c', `${name}=${value}`])
}

function quote(value: string): string {
  return `'${value.replace(/['\\]/g, '\\$&').replaceAll('\n', '\\n')}'`
}

function writeFile(disk: Disk, name: string, text: string): void {
  const inode = disk.lookUp(parsePath(name))
  disk.resize(inode, 0)
  disk.write(inode, Buffer.from(text), 0)
}

/** Adds control files and scripts, by name. Those that are there already stay. */
export function addExtensionFiles(disk: Disk, files: Readonly<Record<string, string>>): void {
  for (const [name, text] of Object.entries(files)) {
    const path = [...parsePath(GuestPath.extensions), name]
    if (disk.find(path) === undefined) disk.write(disk.create(path), Buffer.from(text), 0)
  }
}
