/** What running native servers take of a Linux machine, in bytes. Each is known by its data directory. */
import { readdirSync, readFileSync, statfsSync, statSync } from 'node:fs'
import { join } from 'node:path'

const BYTES_PER_KIB = 1024
const BYTES_PER_BLOCK = 512
const TMPFS_MAGIC = 0x01021994

const sum = (values: Iterable<number>): number => [...values].reduce((total, value) => total + value, 0)

function processesOf(directory: string): string[] {
  const [postmaster] = readFileSync(join(directory, 'postmaster.pid'), 'utf8').split('\n')
  const children = readFileSync(`/proc/${postmaster}/task/${postmaster}/children`, 'utf8')
  return [postmaster, ...children.split(' ').filter(Boolean)]
}

function proportionalSize(pid: string): number {
  try {
    return Number(/^Pss:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]) * BYTES_PER_KIB
  } catch (error) {
    // A backend may have ended since it was listed.
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return 0
    throw error
  }
}

export function memoryOf(directories: string[]): number {
  return sum([...new Set(directories)].flatMap(processesOf).map(proportionalSize))
}

/** A file that several servers link to counts once. */
export function filesOf(directories: string[]): number {
  const files = directories
    .flatMap((directory) =>
      readdirSync(directory, { recursive: true, encoding: 'utf8' }).map((name) => join(directory, name)),
    )
    .flatMap((path) => statSync(path, { throwIfNoEntry: false }) ?? [])
  return sum(new Map(files.map(({ dev, ino, blocks }) => [`${dev}:${ino}`, blocks * BYTES_PER_BLOCK])).values())
}

export function isInMemory(directory: string): boolean {
  return statfsSync(directory).type === TMPFS_MAGIC
}
