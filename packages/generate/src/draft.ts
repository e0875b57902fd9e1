import type { Column } from './catalog/columns.ts'
import type { ForeignKey } from './catalog/foreign-keys.ts'

/** A value as text, or NULL. */
export type Cell = string | null

/** A row before its insert. A column without a cell is left to its default. */
export type Cells = Map<Column, Cell>

export interface Draft {
  cells: Cells
  /** The columns that the caller, or a child row, has decided. */
  fixed: Set<Column>
  /** Its position in the batch, from 0. */
  place: number
}

/** The values of a foreign key's columns. */
export type Key = Cell[]

export function setKey(cells: Cells, { columns }: ForeignKey, key: Key): void {
  for (const [at, column] of columns.entries()) cells.set(column, key[at])
}

/** Has `pg` return every value as PostgreSQL wrote it, which is a form that it reads back exactly. */
export const AS_TEXT = { getTypeParser: () => (text: string) => text }
