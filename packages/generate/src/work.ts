/** What the steps of filling a batch know of it, of its parents and of their job. */

import type { Random } from '@mayfly/base'
import type pg from 'pg'
import type { Column } from './catalog/columns.ts'
import type { ForeignKey } from './catalog/foreign-keys.ts'
import type { Table } from './catalog/table.ts'
import type { Cells, Draft, Key } from './draft.ts'

export type Row = Record<string, unknown>

export interface JobContext {
  readonly client: pg.Client
  readonly random: Random
  table(oid: number): Promise<Table>
  /** Returns the rows as text. */
  createParents(parent: Table, given: Cells[], key: ForeignKey): Promise<Row[]>
  /** The batch of this table that is being made, if there is one. */
  pending(table: Table): BatchContext | undefined
  /** Lets a row come before its parent. */
  defer(key: ForeignKey): Promise<void>
}

export interface BatchContext {
  readonly table: Table
  readonly parents: readonly ParentChoices[]
  /** Drafts that PostgreSQL has taken, for others to imitate. */
  readonly inserted: Draft[]
  /** What each column seems to be about. */
  readonly topics: ReadonlyMap<Column, string>
  /** Settles some columns of the first drafts now, so that other rows can point at them before they are inserted. */
  promiseKeys(names: string[], count: number): Promise<Key[]>
}

/** The rows that one foreign key of a batch may point at. */
export interface ParentChoices {
  readonly key: ForeignKey
  /** Points the cells at another parent. False if none that agrees with the draft's other keys came up. */
  repick(draft: Draft): boolean
  /** Gives each draft a new parent of its own. */
  renew(drafts: Draft[]): Promise<void>
  /** Creates the parents that overrides, or guesses, name and that do not exist. */
  createMissing(drafts: Draft[]): Promise<void>
}
