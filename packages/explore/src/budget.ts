import { type Check, check, MayflyError, messageOf, now, realTimers, wholeNumberFrom } from '@mayfly/base'
import type { Exploration, ExploreOptions } from './types.ts'

const DEFAULT_MAX_RUNS = 1000
const DEFAULT_TIMEOUT_MS = 60_000
/** Node's timers take no more. */
const MAX_TIMER_MS = 2 ** 31 - 1
/** How long a run may go on past the time limit, or with nothing at all happening. Tests mostly get five seconds. */
export const GRACE_MS = 3000

export const FUNCTION: Check = check('a function', (value) => typeof value === 'function')
export const COMMON_OPTIONS = {
  maxRuns: wholeNumberFrom(1),
  timeoutMs: wholeNumberFrom(1),
  replay: check("the string in an earlier error's `replay`", (value) => typeof value === 'string'),
}

/** Counts one search's runs and its time. */
export class Budget {
  runs = 0
  readonly #caller: string
  readonly #maxRuns: number
  readonly #timeoutMs: number
  readonly #deadline: number

  constructor(caller: string, { maxRuns = DEFAULT_MAX_RUNS, timeoutMs = DEFAULT_TIMEOUT_MS }: ExploreOptions) {
    this.#caller = caller
    this.#maxRuns = maxRuns
    this.#timeoutMs = timeoutMs
    this.#deadline = now() + timeoutMs
  }

  /** The first run always starts. */
  get isSpent(): boolean {
    return this.runs >= this.#maxRuns || (this.runs > 0 && now() >= this.#deadline)
  }

  /** Until the run under way is given up. */
  get remainingMs(): number {
    return Math.min(this.#deadline + GRACE_MS - now(), MAX_TIMER_MS)
  }

  /** A green test must not pass for a proof. */
  incomplete(): Exploration {
    const limit = this.runs >= this.#maxRuns ? `maxRuns (${this.#maxRuns})` : `timeoutMs (${this.#timeoutMs})`
    console.warn(
      `${this.#caller} is incomplete: it stopped at ${limit}, after ${this.runs} runs without a failure. Raise that, or explore less at once.`,
    )
    return { runs: this.runs, complete: false }
  }

  stuck(problem: string, table: string = ''): MayflyError {
    return new MayflyError('MAYFLY_TASK_STUCK', `${this.#caller}: ${problem}.${table && `\n\n${table}`}`)
  }

  overdue(subject: string, table?: string): MayflyError {
    return this.stuck(
      `${subject} did not finish within timeoutMs (${this.#timeoutMs}). Raise that if it is only slow`,
      table,
    )
  }

  /** Undefined if the time runs out first. */
  async settle<T>(work: () => T): Promise<PromiseSettledResult<Awaited<T>> | undefined> {
    let timer: NodeJS.Timeout | undefined
    const late = new Promise<undefined>((resolve) => {
      timer = realTimers.setTimeout(resolve, Math.max(this.remainingMs, GRACE_MS), undefined)
    })
    const settled = Promise.allSettled([(async () => work())()]).then(([result]) => result)
    return Promise.race([settled, late]).finally(() => realTimers.clearTimeout(timer))
  }

  /** Resolves to what the check threw, if it did. */
  async check(run: () => unknown): Promise<{ reason: unknown } | undefined> {
    const result = await this.settle(run)
    if (!result) throw this.overdue('the check')
    return result.status === 'rejected' ? result : undefined
  }
}

export function foundError(code: string, story: string, replay: string, cause: unknown): MayflyError {
  const message = `${story}\n\nThe check threw: ${messageOf(cause)}\nTo run this case alone, pass { replay: '${replay}' }.`
  return Object.assign(new MayflyError(code, message, { cause }), { replay })
}

export function replayMismatch(caller: string): MayflyError {
  const message = `${caller}: the statements are not those that the replay was made from, so it proves nothing. Leave "replay" out.`
  return new MayflyError('MAYFLY_REPLAY_MISMATCH', message)
}

export function badReplay(caller: string): MayflyError {
  return new MayflyError(
    'MAYFLY_INVALID_ARGUMENT',
    `${caller}: "replay" is not one that it gave. Copy the error's whole string.`,
  )
}

export function notRepeatable(caller: string, difference: string): MayflyError {
  const remedy =
    'Have each run start from the same state in memory, with no cache, counter or random choice that changes its statements, and with no other client at work.'
  return new MayflyError('MAYFLY_NOT_REPEATABLE', `${caller}: ${difference}. ${remedy}`)
}
