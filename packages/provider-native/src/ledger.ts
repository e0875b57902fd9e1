/**
 * Knows which tables of the test database have been written, from the server's own log, and puts them back while the
 * server runs. A table gets the image's files again under new numbers, as TRUNCATE gives it new ones. So no trigger
 * fires, every row is where it was, and the pages that the server still holds of the old files are never read again.
 */
import { type Position, piecesOf, recordsIn } from '@mayfly/provider-server'
import type { DataFolder } from './data-folder.ts'
import type { Image } from './image.ts'
import type { Relation, Survey } from './survey.ts'

export const WAL_SEGMENT_MB = 1
const MB = 1024 ** 2
const TIMELINE = 1
const DEFAULT_TABLESPACE = 1663
/** Past these, a restart is no slower. The second also keeps every file to one segment. */
const MAX_LOG_BYTES = 16 * MB
const MAX_RELATION_BYTES = 512 * MB
/** Far above the numbers that the server gives out itself. */
const FIRST_OWN_FILENODE = 2_000_000_000
const FORKS = ['', '_fsm', '_vm', '_init']

/** A sequence, or a table with its indexes. A scan marks an index's dead entries unlogged, so they go back together. */
interface Group {
  relations: Relation[]
  /** Equal marks mean equal contents. */
  mark: object
}

/** What a group was in an image. */
interface Entry {
  mark: object
  filenodes: number[]
}

/** What is to be done once the log has been read. */
export interface Swap {
  /** Empty if nothing differs. */
  sql: string
  /** The files that it leaves unused. The paths are without their forks' endings. */
  spent: Array<{ path: string; isUnlogged: boolean }>
  bytes: number
}

/** It holds for as long as the server's catalogs stay as they were surveyed. */
export class Ledger {
  /** How far the log has been read. */
  position: Position
  readonly #folder: DataFolder
  readonly #version: number
  readonly #database: number
  readonly #groups: Group[]
  readonly #unlogged: Group[]
  readonly #byFilenode = new Map<number, Group>()
  /** Those that the last swap left. What the log has yet to tell of them no longer matters. */
  #left = new Set<number>()
  /** The images whose rows mean the same to this server: it started from them, or they were taken of it. */
  readonly #images = new WeakMap<Image, Entry[]>()
  #lastFilenode: number

  constructor(folder: DataFolder, version: number, { database, groups, position, lastFilenode }: Survey) {
    this.position = position
    this.#folder = folder
    this.#version = version
    this.#database = database
    this.#groups = groups.map((relations) => ({ relations, mark: {} }))
    this.#unlogged = this.#groups.filter(({ relations }) => relations[0].isUnlogged)
    for (const group of this.#groups) for (const { filenode } of group.relations) this.#byFilenode.set(filenode, group)
    this.#lastFilenode = Math.max(FIRST_OWN_FILENODE, lastFilenode)
  }

  knows(image: Image): boolean {
    return this.#images.has(image)
  }

  /** Whether the tables equal the image's, as far as the log has been read. */
  isAt(image: Image): boolean {
    return this.#images.get(image)?.every(({ mark }, index) => mark === this.#groups[index].mark) ?? false
  }

  /** Notes that the tables equal the image's now. A checkpoint must have come after the last write. */
  enter(image: Image): void {
    const entryOf = ({ mark, relations }: Group): Entry => ({ mark, filenodes: relations.map((each) => each.filenode) })
    this.#images.set(image, this.#groups.map(entryOf))
  }

  /** Whether every write to a relation that keeps no log is one that `catchUp` allows for. */
  covers({ files }: Image): boolean {
    const isKnown = (path: string): boolean =>
      path.startsWith(`base/${this.#database}/`) && this.#byFilenode.has(Number.parseInt(path.split('/')[2], 10))
    return [...files.keys()].every((path) => !path.endsWith('_init') || isKnown(path))
  }

  /**
   * Reads the log up to `end`, which must be in its files. Returns false if anything but plain rows and sequences of the
   * test database may have changed. A sequence logs its first use after a checkpoint, and every image follows one.
   */
  catchUp(end: Position): boolean {
    const start = this.position
    const layout = { version: this.#version, segmentSize: WAL_SEGMENT_MB * MB }
    if (end === start) return true
    if (end - start > MAX_LOG_BYTES) return false
    this.position = end
    let hadTransactions = false
    try {
      const pieces = Array.from(piecesOf(start, end, TIMELINE, layout), ({ name, offset, length }) =>
        this.#folder.readPart(`pg_wal/${name}`, offset, length),
      )
      for (const { kind, files, isRowLock } of recordsIn(Buffer.concat(pieces), start, layout)) {
        if (kind === 'other') return false
        hadTransactions ||= kind === 'end'
        // A foreign key's check locks a row of what may be a large table. That ends with its transaction.
        if (kind === 'routine' || isRowLock) continue
        for (const { tablespace, database, filenode } of files) {
          const isHere = tablespace === DEFAULT_TABLESPACE && database === this.#database
          const group = isHere && this.#byFilenode.get(filenode)
          if (group) group.mark = {}
          else if (kind === 'write' && !(isHere && this.#left.has(filenode))) return false
        }
      }
    } catch {
      // A checkpoint has removed that part of the log.
      return false
    }
    if (hadTransactions) for (const group of this.#unlogged) group.mark = {}
    return true
  }

  /** After clients have been at work. An unlogged sequence needs no transaction to move. */
  noteUse(): void {
    for (const group of this.#unlogged) if (group.relations[0].isSequence) group.mark = {}
  }

  /** Writes the files of what differs from the image. The ledger is void unless the SQL is then run. */
  prepare(image: Image): Swap | undefined {
    const entries = this.#images.get(image) as Entry[]
    this.#left = new Set()
    const changes: Array<[oid: number, filenode: number]> = []
    const swap: Swap = { sql: '', spent: [], bytes: 0 }
    for (const [index, group] of this.#groups.entries()) {
      const { mark, filenodes } = entries[index]
      if (group.mark === mark) continue
      group.mark = mark
      for (const [place, relation] of group.relations.entries()) {
        const filenode = ++this.#lastFilenode
        const source = this.#pathOf(filenodes[place])
        if ((image.files.get(source)?.length ?? Number.POSITIVE_INFINITY) > MAX_RELATION_BYTES) return undefined
        for (const fork of FORKS) {
          const bytes = image.files.get(source + fork)
          if (bytes) this.#folder.add(this.#pathOf(filenode) + fork, bytes)
          swap.bytes += bytes?.length ?? 0
        }
        swap.spent.push({ path: this.#pathOf(relation.filenode), isUnlogged: relation.isUnlogged })
        this.#left.add(relation.filenode)
        this.#byFilenode.delete(relation.filenode)
        this.#byFilenode.set(filenode, group)
        relation.filenode = filenode
        changes.push([relation.oid, filenode])
      }
    }
    const [oids, filenodes] = [0, 1].map((column) => `'{${changes.map((change) => change[column])}}'::oid[]`)
    if (changes.length > 0)
      swap.sql = `update pg_class set relfilenode = (${filenodes})[array_position(${oids}, oid)] where oid = any(${oids})`
    return swap
  }

  #pathOf(filenode: number): string {
    return `base/${this.#database}/${filenode}`
  }
}
