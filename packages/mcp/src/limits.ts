/** What the user may choose. No argument of a tool, and no SQL, goes beyond them. */
export interface Limits {
  timeoutMs: number
  maxRows: number
}

const KIBIBYTE = 1024
export const MEBIBYTE = KIBIBYTE * KIBIBYTE

export const DEFAULT_TIMEOUT_SECONDS = 10
export const Rows = { default: 100, most: 10_000 } as const

/** For applying the project's own migrations, unless the limit for a call is longer. */
export const SET_UP_LIMIT_MS = 120_000
/** How long past a limit the thread may take to say so, before it is stopped. */
export const GRACE_MS = 5000

/** In characters, as are the next two. */
export const MAX_SQL_LENGTH = 500_000
/** An assistant pays for all that it reads. */
export const MAX_ANSWER_LENGTH = 100_000
export const MAX_VALUE_LENGTH = 10_000
/** Room for the longest SQL, with every character escaped. */
export const MAX_MESSAGE_BYTES = 4 * MEBIBYTE
/** What one statement may send, rows that are only counted included. */
export const MAX_RESULT_BYTES = 64 * MEBIBYTE
/** By how much one call may grow the database, unless `maxSize` says. */
export const DEFAULT_MAX_GROWTH = 256 * MEBIBYTE

/** The versions of the official SDK that the server works with. */
export const SDK_RANGE = { from: '2.6.0', below: '3.0.0' } as const
