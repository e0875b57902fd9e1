import type pg from 'pg'
import type { Position } from './text/position.ts'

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
  filesTotal: number
  /** Statements finished, over all files. A CSV file is one. */
  statements: number
}

/** Something a load said or did besides running the SQL as written. */
export interface LoadNotice {
  kind: 'echo' | 'role-created' | 'statement-skipped'
  message: string
  location: Position
}

/** Callbacks that watch a load. One that throws stops it. */
export interface LoadOptions {
  onProgress?(progress: LoadProgress): void
  onNotice?(notice: LoadNotice): void
}
