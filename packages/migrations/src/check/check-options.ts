import type { LoadProgress, LoadTarget, Reading } from '../load-options.ts'

/** A database that the check may do anything to. */
export interface ScratchDatabase extends LoadTarget {
  /** A copy of the committed state. Open connections carry on. */
  fork(): Promise<ScratchDatabase>
  close(): Promise<void>
}

export interface CheckOptions extends Reading {
  /** Files and folders, applied in this order to one database. */
  paths: string[]
  /** Opens an empty database, which the check closes. */
  createDatabase(): Promise<ScratchDatabase>
  /** Only the migrations after this one get warnings, and have their down parts tried. */
  since?: string
  /** Tries each down part. */
  down?: boolean
  /** A schema that the migrations must arrive at. */
  against?: string
  /** Files and folders of queries to prepare. */
  queries?: string[]
  /** Counts over all the paths. */
  onProgress?(progress: LoadProgress): void
}

/** Runs `use`, and then closes the database whatever happened. */
export async function closing<T>(
  database: ScratchDatabase,
  use: (database: ScratchDatabase) => Promise<T>,
): Promise<T> {
  try {
    return await use(database)
  } finally {
    await database.close()
  }
}
