/** The questions that Mayfly puts to a private server, as the superuser. */
import { type Position, positionOf, type Run } from '@mayfly/provider-server'

export interface Relation {
  oid: number
  filenode: number
  isUnlogged: boolean
  isSequence: boolean
}

/** What can be put back in the database that was asked. */
export interface Survey {
  database: number
  /** Each is a sequence, or a table followed by its indexes. */
  groups: Relation[][]
  lastFilenode: number
  position: Position
}

/** What a server is doing. */
export interface Look {
  /** The end of the log, all of which is in its files. */
  position: Position
  /** The same, after what the look itself has written. */
  positionAfter: Position
  /** Those in a database, but for the one that was asked. */
  backends: Array<{ pid: number; isWriting: boolean }>
}

/** A borrowed backend has the settings that its client logged in with. */
const BEGIN = `begin read write, isolation level read committed; set local role none;
  set local search_path = pg_catalog; set local statement_timeout = 0; set local lock_timeout = '5s'`
const POSITION = 'pg_catalog.pg_current_wal_insert_lsn()'
/** What no commit has followed is still in memory. A message gives this transaction a commit that writes it out. */
const LOOK = `${BEGIN}; set local synchronous_commit = local;
  select at, case when at > pg_current_wal_lsn() then pg_logical_emit_message(true, 'mayfly', '') end from ${POSITION} as at;
  select pid, backend_xid is not null from pg_stat_get_activity(null) where datid <> 0 and pid <> pg_backend_pid()`
/** Those of pg_stat_user_tables and the like. */
export const RESET_COUNTS = 'select where pg_stat_reset() is null'

/** These keep what they know where the log does not show it, or work by themselves. */
const SURVEY = `
  select oid, ${POSITION}, (select max(relfilenode) from pg_class),
    current_setting('shared_preload_libraries') = '' and not current_setting('autovacuum')::bool
      and dattablespace = (select oid from pg_tablespace where spcname = 'pg_default')
      and not exists (select from pg_prepared_xact()) and not exists (select from pg_get_replication_slots())
      and not exists (select from pg_event_trigger where evtevent = 'login')
  from pg_database where datname = current_database()`
/** Other access methods may keep their data elsewhere than in the relation's files. Users' objects start at 16384. */
const RELATIONS = `
  select coalesce(indrelid, c.oid), c.oid, relfilenode, relpersistence = 'u', relkind = 'S', reltablespace = 0 and
    coalesce(amname in ('heap', 'btree', 'hash', 'gist', 'gin', 'spgist', 'brin', 'bloom', 'hnsw', 'ivfflat'), true)
  from pg_class c left join pg_index on indexrelid = c.oid left join pg_am a on a.oid = relam
  where c.oid >= 16384 and relfilenode <> 0 and relpersistence <> 't' order by indrelid nulls first`
/** Their sessions were not part of the image. */
const DROP_TEMPORARY = `
  select string_agg(distinct format('drop schema %s cascade', relnamespace::regnamespace), '; ')
  from pg_class where relpersistence = 't'`

/** Runs the statements, which must give no rows, in the same transaction. */
export async function look(run: Run, ...then: string[]): Promise<Look> {
  const [[position], ...backends] = await run([LOOK, ...then, 'commit', `select ${POSITION}`].join('; '))
  const [after] = backends.pop() as string[]
  return {
    position: positionOf(position),
    positionAfter: positionOf(after),
    backends: backends.map(([pid, isWriting]) => ({ pid: Number(pid), isWriting: isWriting === 't' })),
  }
}

export async function endOfLog(run: Run, ...before: string[]): Promise<Position> {
  const rows = await run([...before, `select ${POSITION}`].join('; '))
  return positionOf(rows[rows.length - 1][0])
}

/** ALTER DATABASE refuses one that has connections. The names are in hex, which no setting or encoding can garble. */
export function renaming(from: string, to: string): string[] {
  const text = (name: string): string => `convert_from(decode('${Buffer.from(name).toString('hex')}', 'hex'), 'UTF8')`
  return from === to ? [] : [`update pg_database set datname = ${text(to)} where datname = ${text(from)}::name`]
}

/** Undefined if only a restart can put this server back. */
export async function survey(run: Run): Promise<Survey | undefined> {
  const [[database, position, lastFilenode, isPlain], ...rows] = await run(`${SURVEY}; ${RELATIONS}`)
  if (isPlain !== 't') return undefined
  const groups = new Map<string, Relation[]>()
  for (const [table, oid, filenode, isUnlogged, isSequence] of rows) {
    const relation = { oid: +oid, filenode: +filenode, isUnlogged: isUnlogged === 't', isSequence: isSequence === 't' }
    groups.set(table, [...(groups.get(table) ?? []), relation])
  }
  for (const [table, , , , , isOrdinary] of rows) if (isOrdinary !== 't') groups.delete(table)
  return {
    database: +database,
    groups: [...groups.values()],
    lastFilenode: +lastFilenode,
    position: positionOf(position),
  }
}

export async function dropTemporaryTables(run: Run): Promise<void> {
  const [[sql]] = await run(DROP_TEMPORARY)
  // No event trigger of the user's is to fire.
  if (sql) await look(run, 'set local session_replication_role = replica', sql)
}

export async function listDatabases(run: Run): Promise<string[]> {
  return (await run('select datname from pg_database')).flat()
}
