import type pg from 'pg'
import type { Column } from './catalog/columns.ts'
import type { Table } from './catalog/table.ts'
import { isInteger } from './values/scales.ts'

/** Moves sequences past keys that were written out, by a seed or an override, so that no later default collides. */
export async function catchUpSequences(client: pg.Client, table: Table): Promise<void> {
  for (const { sequence, sql } of table.columns.filter((column) => column.sequence && isCounted(table, column))) {
    await client.query(
      `select setval(seqrelid, top.key) from (select max(${sql})::int8 as key from ${table.from}) top, ${sequence} state, pg_sequence
       where seqrelid = $1::regclass and seqincrement > 0 and top.key between state.last_value and seqmax`,
      [sequence],
    )
  }
}

/** SQL for what the sequence will give the row at `place`, without drawing on it. */
export function foreseenValue(sequence: string, place: string): string {
  return `(select last_value + seqincrement * (${place} + is_called::int) from ${sequence} state
           join pg_sequence on seqrelid = state.tableoid)`
}

/** Whether the column is a whole number in a unique key. */
export function isCounted({ rules }: Table, column: Column): boolean {
  return isInteger(column.type) && rules.some(({ kind, columns }) => kind === 'unique' && columns.includes(column))
}
