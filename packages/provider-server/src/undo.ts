/** The statements that put tables and sequences back. They touch only the test's database, and its own `pg_class`. */
import type { Run } from './lasting-channel.ts'
import type { Relation, Sequence, Table } from './survey.ts'

export interface Undone {
  /** The id that its records have in the log. */
  transaction: number
  /** The new files of the tables' relations, by oid. */
  files: Map<number, { filenode: number; bytes: number }>
}

/** Within the open transaction. */
export async function undo(run: Run, tables: Table[], sequences: Sequence[]): Promise<Undone> {
  const statements = ['select pg_current_xact_id()::xid', ...emptying(tables), ...rewinding(sequences)]
  const [[transaction], ...rows] = await run(statements.join('; '))
  const files = new Map(rows.map(([oid, filenode, bytes]) => [+oid, { filenode: +filenode, bytes: +bytes }]))
  return { transaction: Number(transaction), files }
}

/**
 * TRUNCATE gives a table new files, whatever old snapshots the server has. While `relhastriggers` is off, it fires no
 * trigger, and does not insist on emptying the tables that refer to this one. Afterwards the planner gets its figures
 * back, so that it chooses as it would in a fresh copy.
 */
function emptying(tables: Table[]): string[] {
  if (tables.length === 0) return []
  const relations = tables.flatMap((table) => table.relations)
  const list = (member: keyof Relation, type: string): string =>
    `'{${relations.map((each) => each[member])}}'::${type}[]`
  const oids = list('oid', 'oid')
  const former = (member: keyof Relation, type: string): string =>
    `(${list(member, type)})[array_position(${oids}, oid)]`
  return [
    `update pg_class set relhastriggers = false where oid = any(${oids}) and relhastriggers`,
    `truncate ${tables.map(({ name }) => `only ${name}`).join(', ')}`,
    `update pg_class
      set relhastriggers = ${former('hasTriggers', 'bool')}, relpages = ${former('pages', 'int')}, reltuples = ${former('tuples', 'real')}
      where oid = any(${oids}) returning oid, relfilenode, pg_relation_size(oid)`,
  ]
}

/** It gives no row. */
function rewinding(sequences: Sequence[]): string[] {
  if (sequences.length === 0) return []
  const states = sequences.map(
    ({ relation, lastValue, isCalled }) => `(${relation.oid}::oid, '${lastValue}'::int8, ${isCalled})`,
  )
  return [`select from (values ${states}) as state (id, last, called) where setval(id, last, called) is null`]
}
