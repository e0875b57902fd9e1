import type { HistoryEntry } from '../statement.ts'

/** A test may drop any number of connections. */
const MAX_CUT_OFF = 100

/**
 * Why a statement has no result. One that waits for a lock is `running`. One that a breakpoint or a delay keeps from
 * the backend is `held`. One that was sent behind another that is unanswered is `queued`.
 */
export type Progress = 'running' | 'held' | 'queued' | 'cut off'

export interface UnfinishedStatement extends Pick<HistoryEntry, 'sql' | 'params' | 'connection'> {
  readonly progress: Progress
}

interface Connection {
  /** Oldest first. */
  readonly unfinished: UnfinishedStatement[]
}

/** The statements that the history lacks because they have not ended, for the report on a test that timed out. */
export class Unfinished {
  readonly #connections = new Set<Connection>()
  #cutOff: UnfinishedStatement[] = []

  /** Those that are only queued come last, where a report that is cut short misses them least. */
  get statements(): UnfinishedStatement[] {
    const all = [...[...this.#connections].flatMap((connection) => connection.unfinished), ...this.#cutOff]
    return all.sort((a, b) => Number(a.progress === 'queued') - Number(b.progress === 'queued'))
  }

  opened(connection: Connection): void {
    this.#connections.add(connection)
  }

  /** A hook may end the connections of a test that timed out, before the report is made. */
  closed(connection: Connection): void {
    this.#connections.delete(connection)
    const [first] = connection.unfinished
    if (first) this.#cutOff = [{ ...first, progress: 'cut off' as const }, ...this.#cutOff].slice(0, MAX_CUT_OFF)
  }

  forgetCutOff(): void {
    this.#cutOff = []
  }
}
