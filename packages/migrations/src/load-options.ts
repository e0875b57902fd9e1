import type { Position } from '@mayfly/base'
import type { Statement } from '@mayfly/script'
import type pg from 'pg'
import type { Migration } from './folders/migration.ts'

/** The database to load into. */
export interface LoadTarget {
  /** Opens a new superuser connection. The loader ends it, so a script's settings go with it. */
  connect(): Promise<pg.Client>
}

/** How far a load has come. Reported after each statement, each block of rows and each file. */
export interface LoadProgress {
  /** The file being read, or the label of SQL text. */
  file: string
  /** The line reached in that file. */
  line: number
  /** Migrations or seed files finished. Included files do not count. */
  filesDone: number
  /** How many there are to do, counted likewise. */
  filesTotal: number
  /** Statements finished, over all files. A CSV file is one. */
  statements: number
}

/** Something a load said or did besides running the SQL as written. */
export interface LoadNotice {
  kind: 'echo' | 'role-created' | 'statement-skipped' | 'database-skipped'
  message: string
  location: Position
}

/** The user's options that change what a migration folder does. */
export interface Reading {
  /** Values for Flyway's and graphile-migrate's placeholders. */
  placeholders?: Readonly<Record<string, string>>
  /** With false, the migration tool's own table is not written. */
  historyTable?: boolean
}

/** How to load, and callbacks that watch it. One that throws stops it. */
export interface LoadOptions extends Reading {
  /** Commits after each migration, even if the tool would put them all in one transaction. */
  commitEach?: boolean
  onProgress?(progress: LoadProgress): void
  onNotice?(notice: LoadNotice): void
  beforeMigration?(migration: Migration): Promise<void>
  /** Called once the migration has committed, unless it shares its transaction with the next. */
  afterMigration?(migration: Migration): Promise<void>
  /** Must call `run`, and leave the connection's transaction as the statement alone would. */
  aroundStatement?(statement: Statement, client: pg.Client, run: () => Promise<void>): Promise<void>
}
