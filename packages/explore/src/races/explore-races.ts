import { check as accepting, BOOLEAN, checkArguments, wholeNumberFrom } from '@mayfly/base'
import { Budget, COMMON_OPTIONS, FUNCTION, foundError, notRepeatable, replayMismatch } from '../budget.ts'
import { onStage } from '../on-stage.ts'
import type { StageCall } from '../stage/commands.ts'
import type { Exploration, RaceOptions } from '../types.ts'
import type { Conductor, Production } from './conductor.ts'
import { Pace } from './pace.ts'
import { type Order, parseReplay, replayOf, runOrder } from './replay.ts'
import { Search } from './search.ts'

const CALLER = 'exploreRaces()'
/** Their orders outgrow any budget long before this. */
const MAX_TASKS = 64
/** Drivers behave differently until each connection has been used once, so the first differences prove nothing. */
const TOLERATED_DIFFERENCES = 3
const FLEETING = 'That order did not fail a second time, so the tasks or the check depend on more than the order.'
const TASKS = accepting(
  `a list of 1 to ${MAX_TASKS} functions, each of which starts its work when called`,
  (value) => Array.isArray(value) && value.length > 0 && value.length <= MAX_TASKS && !value.some(FUNCTION),
)

type Check = (results: Array<PromiseSettledResult<unknown>>) => unknown

export async function exploreRaces(
  call: StageCall,
  tasks: ReadonlyArray<() => unknown>,
  check: Check,
  options: RaceOptions = {},
): Promise<Exploration> {
  checkArguments(CALLER, { tasks, check }, { tasks: TASKS, check: FUNCTION }, ['tasks', 'check'])
  checkArguments(CALLER, options, { ...COMMON_OPTIONS, patienceMs: wholeNumberFrom(1), reduce: BOOLEAN })
  const order = options.replay === undefined ? undefined : parseReplay(CALLER, options.replay)
  const budget = new Budget(CALLER, options)
  const pace = new Pace(options.patienceMs ?? order?.patienceMs)
  const production: Production = { call, tasks, pace, budget }

  /** Resolves to the error to report, if the check fails. */
  async function attempt<T extends { conductor: Conductor }>(run: () => Promise<T>): Promise<T & { found?: Error }> {
    await call('rewind')
    budget.runs++
    const outcome = await run()
    const { conductor } = outcome
    await call('pause')
    const failure = await budget.check(() => check(conductor.cast.results as Parameters<Check>[0]))
    if (!failure) return outcome
    const story = `The check fails when the statements run in this order:\n\n${conductor.table}`
    return {
      ...outcome,
      found: foundError('MAYFLY_RACE_FOUND', story, replayOf(production, conductor), failure.reason),
    }
  }

  async function runAlone({ isContended, cues }: Order): Promise<Exploration> {
    pace.isContended = isContended
    const { found, fits } = await attempt(() => runOrder(production, cues))
    if (found) throw found
    if (!fits) throw replayMismatch(CALLER)
    return { runs: budget.runs, complete: false }
  }

  async function searchAll(): Promise<Exploration> {
    const begin = (): Search => new Search(production, options.reduce ?? true)
    let differences = 0
    /** A failure that did not come again in the same order. One that does is better, but it is never dropped. */
    let fleeting: Error | undefined
    let search = begin()
    while (!search.isComplete && !budget.isSpent && differences <= TOLERATED_DIFFERENCES + tasks.length) {
      const { revision } = pace
      const { conductor, found, difference } = await attempt(() => search.runNext())
      const again = found && (await attempt(() => runOrder(production, conductor.taken)))
      if (again?.found && again.fits) throw again.found
      fleeting ??= found
      if ((difference || found) && revision === pace.revision) {
        // The first is most often a driver's doing.
        if (++differences > 1) pace.noteDifference()
        if (difference && !fleeting && differences > TOLERATED_DIFFERENCES + tasks.length)
          throw notRepeatable(CALLER, difference)
      }
      if (difference || found || revision !== pace.revision) search = begin()
    }
    if (fleeting) throw Object.assign(fleeting, { message: `${fleeting.message}\n${FLEETING}` })
    return search.isComplete ? { runs: budget.runs, complete: true } : budget.incomplete()
  }

  return onStage(call, 'races', () => (order ? runAlone(order) : searchAll()))
}
