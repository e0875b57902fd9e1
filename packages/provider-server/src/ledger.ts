/**
 * Knows from the server's write-ahead log what has been written in one database, and puts that back while its backends
 * stay. It can empty the tables that were empty, and set sequences. Any other write takes a copy.
 */
import { FIRST_TO_FLUSH_COUNTS, type Run } from './lasting-channel.ts'
import { isAlone, type LogFiles, type Look, look, readChanges } from './look.ts'
import type { Relation, Sequence, Survey, Table } from './survey.ts'
import { undo } from './undo.ts'
import { BEGIN } from './visit.ts'
import type { FileRef, Position, WalRecord } from './wal.ts'

/** The newest major version whose log `wal.ts` has been tested on. */
export const NEWEST_KNOWN_LOG = 19
/** Past this, a copy is no slower than reading the log, which is that of all the server's databases. */
const MAX_LOG_BYTES = 2 * 2 ** 20
/** What a copy costs, counted in relations that are emptied: so many for the catalogs, and a part of one for each other. */
const CopyCost = { catalogs: 64, perRelation: 0.25 } as const
/** Each relation that is put back takes one, and the room for locks is the whole server's. */
const MAX_LOCKS = 1000
/** Each relation that is emptied leaves dead rows in `pg_class`, and an empty file until the next checkpoint. */
const MAX_EMPTIED_IN_ALL = 5000

export type Outcome = 'done' | 'needs a copy' | 'too much log'

type Owner = Table | Sequence

/** It is void after any outcome but `done`. */
export class Ledger {
  readonly #database: number
  readonly #log: LogFiles & { version: number }
  readonly #surroundings: string
  readonly #survey: Survey
  readonly #measured: Relation[] = []
  readonly #owners = new Map<Relation, Owner>()
  readonly #byFile = new Map<string, Owner>()
  /** How far the log has been read. */
  #position: Position
  /** That of the last reset, whose records are still to be read. */
  #ownTransaction: number | undefined
  /** The sequences that may move without a record. One that has been called logs ahead, until `setval` ends that. */
  #silent: Sequence[]
  #emptied = 0

  /** `version` is the server's major one. */
  constructor(database: number, version: number, survey: Survey, first: Look & LogFiles) {
    this.#database = database
    this.#log = { version, timeline: first.timeline, segmentSize: first.segmentSize }
    this.#surroundings = first.surroundings
    this.#position = first.position
    this.#survey = survey
    this.#silent = survey.sequences.filter(({ isCalled, isUnlogged }) => isCalled || isUnlogged)
    for (const table of survey.tables) for (const relation of table.relations) this.#enter(relation, table)
    for (const sequence of survey.sequences) this.#enter(sequence.relation, sequence)
  }

  /** `pids` are the idle backends that the database may have. If it rejects, the one that runs this must end. */
  async putBack(run: Run, pids: number[]): Promise<Outcome> {
    const outcome = await this.#catchUp(run, pids)
    if (outcome === 'done') return (await this.#finish(run, pids)) ? 'done' : 'needs a copy'
    await run('rollback')
    return outcome
  }

  /** It leaves its transaction open. */
  async #catchUp(run: Run, pids: number[]): Promise<Outcome> {
    const seen = await look(run, this.#database, pids)
    if (seen?.surroundings !== this.#surroundings) return 'needs a copy'
    if (seen.position - this.#position > MAX_LOG_BYTES) return 'too much log'
    const { records, resized } = await readChanges(run, [this.#position, seen.position], this.#log, this.#measured)
    const written = this.#writtenBy(records)
    if (!written) return 'needs a copy'
    for (const relation of resized) written.add(this.#owners.get(relation) as Owner)
    for (const sequence of this.#silent) written.add(sequence)
    this.#position = seen.position
    this.#ownTransaction = undefined
    return written.size === 0 || (await this.#undo(run, written)) ? 'done' : 'needs a copy'
  }

  #enter(relation: Relation, owner: Owner): void {
    this.#owners.set(relation, owner)
    this.#byFile.set(keyOf(relation), owner)
    if (relation.isMeasured) this.#measured.push(relation)
  }

  /**
   * Undefined if a catalog was written. As `pg_rewind` does, this relies on PostgreSQL's records to name each file that
   * they change. Those that name none concern transactions, or what `Look.surroundings` covers.
   */
  #writtenBy(records: Iterable<WalRecord>): Set<Owner> | undefined {
    const written = new Set<Owner>()
    for (const { kind, files, transaction, isRowLock, isCustom } of records) {
      if (isCustom) return undefined
      if (kind === 'routine' || transaction === this.#ownTransaction) continue
      for (const file of files) {
        if (file.database !== this.#database) continue
        const owner = this.#byFile.get(keyOf(file))
        if (!owner && kind !== 'prune') return undefined
        // A lock has ended with its transaction. A prune counts, as later rows would take the room that it freed.
        if (owner && !isRowLock) written.add(owner)
      }
    }
    return written
  }

  async #undo(run: Run, written: Set<Owner>): Promise<boolean> {
    const tables = this.#survey.tables.filter((table) => written.has(table))
    const sequences = this.#survey.sequences.filter((sequence) => written.has(sequence))
    const relations = tables.flatMap((table) => table.relations)
    this.#emptied += relations.length
    const isTooMuch =
      relations.length > CopyCost.catalogs + CopyCost.perRelation * this.#owners.size ||
      relations.length + sequences.length > MAX_LOCKS ||
      this.#emptied > MAX_EMPTIED_IN_ALL
    if (isTooMuch || !tables.every(({ isEmpty }) => isEmpty)) return false

    const { transaction, files } = await undo(run, tables, sequences)
    this.#ownTransaction = transaction
    this.#silent = this.#silent.filter(({ isUnlogged }) => isUnlogged)
    // An index that once had entries is larger than a new one, and the planner looks at that.
    for (const table of tables)
      table.isEmpty = table.relations.every(({ oid, bytes }) => files.get(oid)?.bytes === bytes)
    for (const table of tables)
      for (const { oid, tablespace } of table.relations)
        this.#byFile.set(keyOf({ tablespace, filenode: files.get(oid)?.filenode as number }), table)
    return tables.every(({ isEmpty }) => isEmpty)
  }

  /**
   * Commits. `pg_stat_reset` clears this database's counts alone. They would otherwise add up over the tests, until
   * autovacuum analysed a table in the middle of one. Resolves to false if that, or anybody else, has come in meanwhile.
   */
  async #finish(run: Run, pids: number[]): Promise<boolean> {
    const flush = this.#log.version >= FIRST_TO_FLUSH_COUNTS ? 'select pg_stat_force_next_flush();' : ''
    await run(`${flush} discard sequences; commit`)
    const [[alone]] = await run(`${BEGIN}; ${isAlone(this.#database, pids)}; select pg_stat_reset(); commit`)
    return alone === 't'
  }
}

function keyOf({ tablespace, filenode }: Pick<FileRef, 'tablespace' | 'filenode'>): string {
  return `${tablespace}/${filenode}`
}
