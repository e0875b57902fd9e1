import type { Column, Constraint, Index, Picture, Table } from './picture.ts'

/** What one statement did to one table that was there before its migration. */
export interface TableChange {
  /** The table's name, or that of the partitioned table through which the statement reached it. */
  name: string
  throughParent: boolean
  oid: number
  /** What became of the rows' storage. */
  fate: 'kept' | 'rewritten' | 'truncated' | 'dropped'
  /** What the transaction's locks on the table keep others from doing. */
  blocks: 'reads and writes' | 'writes' | undefined
  /** Whether the transaction has run an INSERT, UPDATE or DELETE on it. */
  written: boolean
  /** Passes over the whole table, other than to build an index. */
  scans: number
  built: Index[]
  validated: (Constraint & { isNew: boolean })[]
  added: Column[]
  dropped: Column[]
  madeNotNull: Column[]
}

/** What was seen of one statement. */
export interface Observation {
  /** Every table, as it was. */
  before: Map<number, Table>
  after: Picture
  /** Undefined if the statement managed its own transactions, which hides its locks and scans. */
  scansBefore: Map<number, number> | undefined
}

const BLOCKS_READS = 'AccessExclusiveLock'
const BLOCKS_WRITES = ['ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock']
const TAKEN_BY_WRITES = 'RowExclusiveLock'

/** Compares the pictures around a statement, for the tables in `watched`. */
export function changesIn(observation: Observation, watched: Set<number>): TableChange[] {
  const { before, after, scansBefore } = observation
  // To validate a foreign key, the planner scans an empty referenced table where it would probe a full one.
  const probed = new Set(
    [...after.tables.values()].flatMap((table) => validatedOn(table, before).map(({ references }) => references)),
  )
  const changes: TableChange[] = []
  for (const oid of scansBefore ? after.locks.keys() : before.keys()) {
    const old = before.get(oid)
    if (old && watched.has(oid)) changes.push(changeOf(old, observation, probed.has(oid)))
  }
  return changes
}

function changeOf(old: Table, observation: Observation, isProbed: boolean): TableChange {
  const { before, after, scansBefore } = observation
  const { oid } = old
  const table = after.tables.get(oid) ?? old
  const fate = after.tables.has(oid) ? fateOf(old, table, observation) : 'dropped'
  const oldColumns = new Map(old.columns.map((column) => [column.number, column]))
  const built = table.indexes.filter(({ file }) => file !== 0 && !old.indexes.some((index) => index.file === file))
  const validated = validatedOn(table, before)
  const madeNotNull = table.columns.filter(({ number, notNull }) => notNull && !oldColumns.get(number)?.notNull)

  const scansOf = (each: Table | Index): number => (scansBefore ? each.scans - (scansBefore.get(each.oid) ?? 0) : 0)
  let scans = Math.max(scansOf(table) - built.length, 0)
  if (isProbed && validated.length + madeNotNull.length === 0) scans = 0
  // A foreign key may be validated by reading a whole index instead.
  if (validated.some(({ references }) => references) && table.indexes.some((index) => scansOf(index) > 0)) scans ||= 1

  const named = reachedThrough(table, fate, observation)
  return {
    name: named.name,
    throughParent: named !== table,
    oid,
    fate,
    blocks: blockedBy(after.locks.get(oid)),
    written: after.locks.get(oid)?.includes(TAKEN_BY_WRITES) ?? false,
    scans,
    built,
    validated,
    added: table.columns.filter(({ number }) => !oldColumns.has(number)),
    dropped: old.columns.filter(({ number }) => !table.columns.some((column) => column.number === number)),
    madeNotNull,
  }
}

/** A rewrite fills a transient table and takes over its file, which is named after it. TRUNCATE just starts a new file. */
function fateOf(old: Table, table: Table, { after, scansBefore }: Observation): TableChange['fate'] {
  if (table.file === old.file) return 'kept'
  const copied = !scansBefore || after.locks.has(table.file) || table.tablespace !== old.tablespace
  return copied ? 'rewritten' : 'truncated'
}

function validatedOn({ oid, constraints }: Table, before: Map<number, Table>): TableChange['validated'] {
  const old = new Map(before.get(oid)?.constraints.map((constraint) => [constraint.oid, constraint]))
  return constraints
    .filter((constraint) => constraint.valid && !old.get(constraint.oid)?.valid)
    .map((constraint) => ({ ...constraint, isNew: !old.has(constraint.oid) }))
}

function blockedBy(modes: string[] = []): TableChange['blocks'] {
  if (modes.includes(BLOCKS_READS)) return 'reads and writes'
  return modes.some((mode) => BLOCKS_WRITES.includes(mode)) ? 'writes' : undefined
}

/** One statement on a table with a hundred partitions is one warning. Rows that are lost are named more exactly. */
function reachedThrough(table: Table, fate: TableChange['fate'], observation: Observation): Table {
  const { before, after } = observation
  const parent = table.parent === null ? undefined : before.get(table.parent)
  if (!parent || fate === 'truncated') return table
  const sharesFate = fate === 'dropped' ? !after.tables.has(parent.oid) : blockedBy(after.locks.get(parent.oid))
  return sharesFate ? reachedThrough(parent, fate, observation) : table
}
