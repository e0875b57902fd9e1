/** What a fresh copy of a template holds. Every copy has the same oids and files, so one survey serves them all. */
import type { Run } from './lasting-channel.ts'
import { BEGIN } from './visit.ts'

/** Whatever has files of its own. Its members go into SQL as they are. */
export interface Relation {
  oid: number
  tablespace: number
  filenode: number
  bytes: number
  /** Whether its size is compared at each reset. The log may not show that it grew. */
  isMeasured: boolean
  hasTriggers: boolean
  /** What the planner believes. */
  pages: number
  tuples: number
}

/** With its indexes and its TOAST table. */
export interface Table {
  /** Quoted, with its schema. */
  name: string
  relations: Relation[]
  /** Whether TRUNCATE would make it as it is now. */
  isEmpty: boolean
}

export interface Sequence {
  relation: Relation
  isUnlogged: boolean
  lastValue: bigint
  isCalled: boolean
}

export interface Survey {
  tables: Table[]
  sequences: Sequence[]
}

interface Listed extends Relation {
  name: string
  kind: string
  /** The oid of the table that it belongs to, or its own. */
  owner: number
  isUnlogged: boolean
  /** TRUNCATE would mend an index that is not, and forget which pages are visible to all. */
  isPlain: boolean
}

/** PostgreSQL's FirstNormalObjectId: `initdb` made everything below it. */
const FIRST_USER_OID = 16_384
const WAL_PAGE_SIZE = 8192
/**
 * Other table access methods, and extensions that the server preloads, may keep a database's state where the log does
 * not show it. A backend that lasts would not fire a login trigger again.
 */
const IS_ORDINARY = `
  select current_setting('wal_block_size')::int = ${WAL_PAGE_SIZE}
    and not exists (select from pg_class c join pg_am a on a.oid = relam where amtype = 't' and amname <> 'heap')
    and not exists (select from pg_class where relpersistence = 't')
    and not exists (select from pg_extension where strpos(current_setting('shared_preload_libraries'), extname) > 0)
    and not exists (select from pg_event_trigger where evtevent = 'login')`
const RELATIONS = `
  select json_build_object(
    'oid', c.oid::int8, 'name', format('%s.%I', c.relnamespace::regnamespace, c.relname), 'kind', c.relkind,
    'owner', coalesce(toasted.oid, indrelid, c.oid)::int8,
    'tablespace', coalesce(nullif(c.reltablespace, 0), dattablespace)::int8, 'filenode', c.relfilenode::int8,
    'bytes', pg_relation_size(c.oid), 'pages', c.relpages, 'tuples', c.reltuples, 'hasTriggers', c.relhastriggers,
    'isUnlogged', c.relpersistence = 'u',
    'isMeasured', c.relkind in ('r', 't') or c.relkind = 'i' and c.relpersistence = 'u',
    'isPlain', c.relallvisible = 0 and coalesce(indisvalid and indisready and indislive and not indcheckxmin, true))
  from pg_class c
    left join pg_index on indexrelid = c.oid
    left join pg_class toasted on toasted.reltoastrelid = coalesce(indrelid, c.oid)
    join pg_database on datname = current_database()
  where c.oid >= ${FIRST_USER_OID} and c.relfilenode <> 0`

/** Before any client has connected. Undefined if only a copy can put this database back. */
export async function survey(run: Run): Promise<Survey | undefined> {
  const [[isOrdinary], ...rows] = await run(
    `${BEGIN}; set local extra_float_digits = 1; ${IS_ORDINARY}; ${RELATIONS}; commit`,
  )
  const listed = rows.map(([json]): Listed => JSON.parse(json))
  // Nothing tells whether the rows of an unlogged table have changed.
  const hasUnloggedRows = listed.some((each) => each.isUnlogged && isHeap(each) && each.bytes > 0)
  if (isOrdinary !== 't' || hasUnloggedRows) return undefined
  const sequences = listed.filter(({ kind }) => kind === 'S')
  // A transaction for each, since the room for locks is the whole server's.
  const readings = sequences.map(({ name }) => `${BEGIN}; select last_value, is_called from ${name}; commit`)
  const states = await run(readings.join('; '))
  return {
    tables: tablesOf(listed),
    sequences: sequences.map((relation, index) => {
      const [lastValue, isCalled] = states[index]
      return { relation, isUnlogged: relation.isUnlogged, lastValue: BigInt(lastValue), isCalled: isCalled === 't' }
    }),
  }
}

function isHeap({ kind }: Listed): boolean {
  return kind !== 'i' && kind !== 'S'
}

function tablesOf(listed: Listed[]): Table[] {
  const owners = listed.filter(({ kind, oid, owner }) => oid === owner && kind !== 'S')
  const members = new Map(owners.map(({ oid }): [number, Listed[]] => [oid, []]))
  for (const relation of listed) members.get(relation.owner)?.push(relation)
  return owners.map(({ oid, name, kind }) => {
    const relations = members.get(oid) as Listed[]
    const isEmpty = kind === 'r' && relations.every((each) => each.isPlain && !(isHeap(each) && each.bytes > 0))
    return { name, relations, isEmpty }
  })
}
