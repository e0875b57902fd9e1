import { GuestPath } from '@mayfly/postgres-image'
import { SystemError } from '../errno.ts'
import { type Disk, type Path, parsePath } from './disk.ts'

/** TRUNCATE starts each index anew before it frees the old one, so on a full disk a new file may take this much… */
const NEW_FILE_ALLOWANCE = 32 * 1024
/** …out of this reserve. */
const RESERVE = 512 * 1024
/** A relation's main fork, temporary or not. Its other forks are small, and VACUUM needs them in order to free space. */
const MAIN_FORK = /^(?:t\d+_)?(\d+)(?:\.\d+)?$/
const DATABASES = parsePath(`${GuestPath.data}/base`)

/** What a file is, as far as running out of space goes. PostgreSQL cannot survive failing to write a `vital` one. */
export type Usage = 'vital' | 'relation' | 'other'

function isUserRelation(name: string, firstUserRelation: number): boolean {
  return Number(MAIN_FORK.exec(name)?.[1]) >= firstUserRelation
}

export function usageOf(path: Path, firstUserRelation: number): Usage {
  const top = path[DATABASES.length - 1]
  if (top?.startsWith('pg_')) return 'vital'
  if (top !== DATABASES.at(-1) || !isUserRelation(path[path.length - 1], firstUserRelation)) return 'other'
  return 'relation'
}

/** Refuses writes that would fill the disk, or make tables and indexes grow by more than a limit. */
export class Quota {
  readonly #disk: Disk
  readonly #firstUserRelation: number
  readonly #newFiles = new Set<number>()
  #limit = Infinity
  /** At least what tables and indexes hold. What they free is noticed only when this reaches the limit. */
  #estimate = 0

  constructor(disk: Disk, firstUserRelation: number) {
    this.#firstUserRelation = firstUserRelation
    this.#disk = disk
  }

  /** From their present size. */
  limitGrowth(bytes: number): void {
    this.#estimate = this.#measure()
    this.#limit = this.#estimate + bytes
  }

  noteNewFile(inode: number): void {
    this.#newFiles.add(inode)
  }

  /** Before a file grows to `end`. */
  reserve(inode: number, usage: Usage, end: number): void {
    const growth = end - this.#disk.file(inode).size
    if (growth <= 0 || usage === 'vital') return
    if (!this.#disk.hasRoomToGrow(inode, end)) throw new SystemError('ENOSPC')
    if (usage === 'other') return
    const limit = this.#limit + (this.#newFiles.has(inode) && end <= NEW_FILE_ALLOWANCE ? RESERVE : 0)
    if (this.#estimate + growth > limit) this.#estimate = this.#measure()
    if (this.#estimate + growth > limit) throw new SystemError('ENOSPC')
    this.#estimate += growth
  }

  #measure(): number {
    const disk = this.#disk
    const databases = [...disk.directory(disk.lookUp(DATABASES)).values()].filter((inode) => disk.isDirectory(inode))
    const files = databases
      .flatMap((inode) => [...disk.directory(inode)])
      .filter(([name]) => isUserRelation(name, this.#firstUserRelation))
    return files.reduce((sum, [, inode]) => sum + disk.file(inode).size, 0)
  }
}
