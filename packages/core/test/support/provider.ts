/** `npm run test:server` runs these same files on native PostgreSQL. A test is skipped there only for a reason below. */
const isNative = Number(process.env.MAYFLY_POSTGRES) < 17
const isShared = Boolean(process.env.MAYFLY_SERVER_URL)
const onServer = isShared || isNative

export const lacks = {
  /** Roles, server-wide settings and the connection limit that are the test's alone. */
  ownServer: isShared,
  /** A private server allows more, as it may serve all of a run's workers. */
  usualConnectionLimit: onServer,
  diskCache: isShared,
  savedFiles: onServer,
  clock: onServer,
  maxSize: onServer,
  /** Backends and their transactions that last through a snapshot, and pids that last through a reset. */
  lastingBackends: isShared,
  /** The embedded engine's own files, memory, extensions and collations. */
  engine: onServer,
  /** PGlite's 17 has none. */
  pgStatStatements: !onServer && process.env.MAYFLY_POSTGRES === '17',
  /** They came with PostgreSQL 15. */
  copyStrategies: Number(process.env.MAYFLY_POSTGRES) < 15,
  /** It came with PostgreSQL 18. */
  uuidv7: Number(process.env.MAYFLY_POSTGRES) < 18,
}

/** On a shared server, another template may have made it already. */
export const createRole = (definition) =>
  `do $$ begin create role ${definition}; exception when duplicate_object or unique_violation then null; end $$`
