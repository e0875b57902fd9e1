/** A private server's settings are in its postgresql.conf, where ALTER SYSTEM and ALTER DATABASE can override them. */
import type { Settings } from '@mayfly/wire'
import type { Image } from './image.ts'

const FILE = 'postgresql.conf'
/** Mayfly could not find or reach a server that had these changed. */
export const RESERVED = /^(port|listen_addresses|unix_socket_\w+|data_directory|(config|hba|ident|external_pid)_file)$/

export const DEFAULTS: Settings = {
  fsync: 'off',
  full_page_writes: 'off',
  // One database may be used by all of a run's workers.
  max_connections: '300',
  // Its files are mostly in memory already.
  shared_buffers: '32MB',
  max_wal_size: '64MB',
  wal_init_zero: 'off',
  wal_recycle: 'off',
  log_checkpoints: 'off',
  // It would change plans, and the order of rows, at times of its own choosing.
  autovacuum: 'off',
  // Else a scan of a large table begins where the last test's ended.
  synchronize_seqscans: 'off',
  // In the data folder, where it cannot be left behind, nor fill a container's small /dev/shm.
  ...(process.platform !== 'win32' && { dynamic_shared_memory_type: 'mmap' }),
}

export function withSettings(image: Image, settings: Settings): Image {
  const lines = Object.entries(settings).map(
    ([name, value]) => `${name} = '${value.replace(/['\\]/g, '$&$&').replaceAll('\n', '\\n')}'\n`,
  )
  const text = Buffer.concat([image.files.get(FILE) as Buffer, Buffer.from(lines.join(''))])
  return { ...image, files: new Map(image.files).set(FILE, text) }
}
