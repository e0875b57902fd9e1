/** What an explorer reports when no case failed. */
export interface Exploration {
  /** How often the tasks ran. */
  runs: number
  /** Whether every case was covered. If not, a warning says so too. */
  complete: boolean
}

/** What both explorers take. */
export interface ExploreOptions {
  /** Default: 1,000. */
  maxRuns?: number
  /** No run starts after this long. Default: a minute. */
  timeoutMs?: number
  /** From an earlier error: runs that case alone. */
  replay?: string
}

/** The options of `db.exploreRaces`. */
export interface RaceOptions extends ExploreOptions {
  /** How long a task may be silent before it is taken to wait for another task. Default: 250. */
  patienceMs?: number
  /** With false, orders that cannot differ are tried too. */
  reduce?: boolean
}

/** The options of `db.exploreFaults`. */
export interface FaultOptions extends ExploreOptions {
  /** The SQLSTATE of the injected error. Default: 57014, as from a timeout. */
  code?: string
}
