/**
 * Keeps a second server off a folder. The lock is the kernel's, so it holds between containers, names no process id,
 * and ends with its process however that ends. Node has no `flock`, so each system has its own way to one.
 */
import { spawnSync } from 'node:child_process'
import { closeSync, constants, openSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { codeOf, Mode, subjectOf } from './host-files.ts'

/** Windows locks files alone. Elsewhere the folder itself is locked, so that there is nothing to delete by mistake. */
export const LOCK_FILE = 'mayfly.lock'

/** Flags of `open` that Node passes on, but has no names for. */
const ExclusiveLock = { bsd: 0x20, windows: 0x1000_0000 } as const
const HELD: ReadonlyArray<string | undefined> = ['EAGAIN', 'EBUSY']
const FLOCK_LIMIT_MS = 30_000
const FlockStatus = { taken: 0, held: 1 } as const
const INHERITED_DESCRIPTOR = '3'
const SYSTEM_PATH = ['/usr/bin', '/bin']

/** Gives a descriptor, which holds the lock until it is closed. Undefined if another has it. */
export function tryLock(folder: string): number | undefined {
  if (process.platform === 'linux') return lockByProgram(folder)
  const { O_RDONLY, O_RDWR, O_CREAT, O_NONBLOCK } = constants
  try {
    return process.platform === 'win32'
      ? openSync(join(folder, LOCK_FILE), O_RDWR | O_CREAT | ExclusiveLock.windows, Mode.file)
      : openSync(folder, O_RDONLY | O_NONBLOCK | ExclusiveLock.bsd)
  } catch (error) {
    if (HELD.includes(codeOf(error))) return undefined
    throw error
  }
}

/** Such a lock belongs to the open file, so it stays with us when the program that took it has exited. */
function lockByProgram(folder: string): number | undefined {
  const descriptor = openSync(folder, 'r')
  const { status, stderr, error } = spawnSync('flock', ['-xn', INHERITED_DESCRIPTOR], {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
    env: { PATH: [...SYSTEM_PATH, process.env.PATH].filter(Boolean).join(delimiter) },
    encoding: 'utf8',
    timeout: FLOCK_LIMIT_MS,
  })
  if (status === FlockStatus.taken) return descriptor
  closeSync(descriptor)
  if (status === FlockStatus.held && !stderr) return undefined
  const message = `${subjectOf(folder)} cannot be locked against a second server (${error?.message ?? stderr.trim()}). That needs the program flock, from util-linux or BusyBox, and a file system that has locks.`
  throw new MayflyError('MAYFLY_DATA_UNUSABLE', message, { cause: error })
}
