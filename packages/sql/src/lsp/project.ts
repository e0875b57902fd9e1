import type { Reading } from '@mayfly/migrations'
import type pg from 'pg'
import type { FormatOptions } from '../options/format-options.ts'
import type { Rules } from '../options/rule-options.ts'

/** What the configuration file says. Paths are absolute. */
export interface Project extends Reading {
  migrations?: string[]
  rules?: Rules
  format?: FormatOptions
}

export interface SchemaDatabase {
  connect(): Promise<pg.Client>
  close(): Promise<void>
}

/** What the server needs of the command that starts it. */
export interface Host {
  /** Reads the configuration afresh, and throws if it is not valid. `root` is the editor's folder, if it has one. */
  readProject(root: string | undefined): Project
  /** An empty database. */
  openDatabase(): Promise<SchemaDatabase>
}
