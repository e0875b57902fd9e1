/** What a reset asks of the server to learn what has happened to one database. */
import type { Admin } from './admin-connection.ts'
import type { Run } from './lasting-channel.ts'
import type { Relation } from './survey.ts'
import { BEGIN } from './visit.ts'
import { type Position, piecesOf, positionOf, recordsIn, type WalRecord } from './wal.ts'

/** The server at one moment. */
export interface Look {
  /** The end of the log. */
  position: Position
  /** Equal digests mean that the server has not restarted, and holds the same about the database outside it. */
  surroundings: string
}

export interface LogFiles {
  timeline: number
  segmentSize: number
}

const HEX = 16
const TIMELINE_LENGTH = 8
const POSITION = 'pg_current_wal_insert_lsn()'
const LOG_FILES = `pg_walfile_name(pg_current_wal_lsn()), pg_size_bytes(current_setting('wal_segment_size'))`

/**
 * Everybody writes to the shared catalogs, so their rows are compared. A role's settings count, as only a new backend
 * takes them up. A crash may cut the log short, and it gives the server a new checkpointer.
 */
const surroundingsOf = (database: number): string => `encode(sha256(textsend(concat(
  (select d from pg_database d where oid = ${database}::oid),
  array(select description from pg_shdescription where objoid = ${database}::oid),
  array(select label from pg_shseclabel where objoid = ${database}::oid),
  array(select s::text from pg_db_role_setting s where setdatabase in (0, ${database}::oid) order by 1),
  array(select oid from pg_subscription where subdbid = ${database}::oid),
  array(select slot_name from pg_get_replication_slots() where datoid = ${database}::oid),
  array(select gid from pg_prepared_xact() where dbid = ${database}::oid),
  array(select (pid, extract(epoch from backend_start)) from pg_stat_get_activity(null) where backend_type = 'checkpointer')
))), 'hex')`

/** Gives one row, which says whether the database has no backends but the asker and these. */
export const isAlone = (database: number, pids: number[]): string => `select not exists (
  select from pg_stat_get_activity(null)
  where datid = ${database}::oid and pid <> pg_backend_pid() and pid <> all('{${pids}}'::int[]))`

/** From outside the database, before its first client. */
export async function firstLook(admin: Admin, database: number): Promise<Look & LogFiles> {
  const [[position, surroundings, file, segmentSize]] = await admin.run(
    `select ${POSITION}, ${surroundingsOf(database)}, ${LOG_FILES}`,
  )
  const timeline = Number.parseInt(file.slice(0, TIMELINE_LENGTH), HEX)
  return { position: positionOf(position), surroundings, timeline, segmentSize: Number(segmentSize) }
}

/**
 * From inside, where it leaves a new transaction open. Undefined if the database has backends other than `pids`.
 * The log is then in its files: a message gives this transaction a commit that writes it out.
 */
export async function look(run: Run, database: number, pids: number[]): Promise<Look | undefined> {
  const [[alone], [position, surroundings]] = await run(`${BEGIN}; set local synchronous_commit = local;
    ${isAlone(database, pids)};
    select at, ${surroundingsOf(database)},
      case when at > pg_current_wal_lsn() then pg_logical_emit_message(true, 'mayfly', '') end
    from ${POSITION} as at;
    commit; ${BEGIN}`)
  return alone === 't' ? { position: positionOf(position), surroundings } : undefined
}

export interface Changes {
  /** Throws on the way if the log is not as expected. */
  records: Iterable<WalRecord>
  /** Those of the measured relations whose size is not what it was. */
  resized: Relation[]
}

export async function readChanges(
  run: Run,
  [start, end]: [Position, Position],
  log: LogFiles & { version: number },
  measured: Relation[],
): Promise<Changes> {
  const pieces = [...piecesOf(start, end, log.timeline, log)]
  const reads = pieces.map(
    ({ name, offset, length }) =>
      `select encode(pg_read_binary_file('pg_wal/${name}', ${offset}, ${length}, true), 'hex')`,
  )
  const oids = `'{${measured.map(({ oid }) => oid)}}'::oid[]`
  const [[json], ...rows] = await run(
    [`select to_json(array(select pg_relation_size(unnest(${oids}))))`, ...reads].join('; '),
  )
  const parts = rows.map(([hex]) => Buffer.from(hex ?? '', 'hex'))
  if (pieces.some(({ length }, index) => parts[index].length !== length)) throw new Error('part of the log is gone')
  const sizes: number[] = JSON.parse(json)
  return {
    records: recordsIn(Buffer.concat(parts), start, log),
    resized: measured.filter(({ bytes }, index) => bytes !== sizes[index]),
  }
}
