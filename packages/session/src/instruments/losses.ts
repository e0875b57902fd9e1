/** A pooled connection may lose something new in every test. */
const MAX_PER_CONNECTION = 5
const MAX_SQL_LENGTH = 100

/** What is happening to a database whose sessions must let go of it. */
export type Interruption = 'reset' | 'copied'

const CAUSES: Record<Interruption, string> = { reset: 'A reset', copied: 'A snapshot' }

/** Something that a connection had, and that a new backend cannot be given. */
export interface Loss {
  /** Such as "the temporary table scratch". */
  what: string
  /** Whether the client has since dealt with it. Otherwise it may rely on it for as long as it is connected. */
  settled?(): boolean
}

export interface Loser {
  readonly pid: number | undefined
  readonly ended: boolean
}

export function runningStatement(sql: string | undefined): string {
  if (!sql) return 'an unfinished request'
  const text = sql.trim().replace(/\s+/g, ' ')
  return `the running statement "${text.length > MAX_SQL_LENGTH ? `${text.slice(0, MAX_SQL_LENGTH)}…` : text}"`
}

/** What resets have ended, for the report on a test that fails. */
export class Losses {
  readonly #byConnection = new Map<Loser, Map<string, Loss>>()

  get sentences(): string[] {
    return [...this.#byConnection.values()].flatMap((losses) => [...losses.keys()])
  }

  add(loser: Loser, why: Interruption, loss: Loss): void {
    const losses = this.#byConnection.get(loser) ?? new Map<string, Loss>()
    this.#byConnection.set(loser, losses)
    losses.set(`${CAUSES[why]} ended ${loss.what} on connection ${loser.pid}.`, loss)
    // The oldest come from set-up, which every test shares, and the newest from the test before.
    if (losses.size > MAX_PER_CONNECTION) losses.delete([...losses.keys()][MAX_PER_CONNECTION - 1])
  }

  /** Only between tests, as the test in which a client found out is the one that needs telling. */
  forgetSettled(): void {
    for (const [loser, losses] of this.#byConnection) {
      for (const [sentence, loss] of losses) if (loss.settled?.()) losses.delete(sentence)
      if (loser.ended) this.#byConnection.delete(loser)
    }
  }
}
