/** Seeded sequences of rounds. A round is what one test does, and the reset after it. */
import type { Random } from '@mayfly/base'
import { BEYOND_DATA, LARGEST_N, OPERATIONS, PLAIN, UPKEEP, WRITES } from './operations.ts'

export const SUPERUSERS = ['pooled', 'socket'] as const
export const ACTORS = [...SUPERUSERS, 'app'] as const
/** What a test may leave behind for its reset. */
export const ENDINGS = [
  'open transaction',
  'statement about to finish',
  'endless statement',
  'terminated backend',
  'killed backend',
] as const

export type Actor = (typeof ACTORS)[number]
export type Ending = (typeof ENDINGS)[number]

export interface Step {
  operation: string
  actor: Actor
  n: number
}

export interface Round {
  steps: Step[]
  /** A snapshot is taken after this many steps. */
  snapshotAfter?: number
  /** A write whose transaction is open during the snapshot, and then commits. */
  straddling?: Step
  /** Its step is the write that is left unfinished. */
  ending?: Step & { kind: Ending }
  /** 0 for the starting state, and otherwise the number of a snapshot. */
  target: number
  /** The database is closed and another is opened, in place of the reset. */
  reopens?: boolean
  /** The reset must keep the backends. */
  isPlain: boolean
  /** Who runs the follow-up. It writes nearly everywhere, so after most rounds nobody does. */
  followedUpBy?: Actor
  /** Leaves out `pg_dump`, which takes longer than all the rest. */
  isQuick?: boolean
}

const ROUNDS = 5
const MOST_STEPS = 6
/** Each happens in one round of so many. Whatever goes beyond data hides the rest of its round behind a restart. */
const OneIn = {
  followUp: 3,
  snapshot: 3,
  straddling: 3,
  otherTarget: 2,
  ending: 3,
  reopening: 6,
  upkeep: 2,
  beyondData: 3,
}

export function isAvailable(operation: string, version: number): boolean {
  return version >= (OPERATIONS[operation].since ?? version)
}

export function generateSequence(random: Random, version: number, isPlain: boolean): Round[] {
  const pick = <T>(list: readonly T[]): T => list[random.below(list.length)]
  const happens = (oneIn: number): boolean => random.below(oneIn) === 0
  function stepFrom(group: object): Step {
    const operation = pick(Object.keys(group).filter((name) => isAvailable(name, version)))
    const actor = pick(OPERATIONS[operation].needsSuperuser ? SUPERUSERS : ACTORS)
    return { operation, actor, n: 1 + random.below(LARGEST_N) }
  }
  let snapshots = 0
  let target = 0
  return Array.from({ length: ROUNDS }, (_, index) => {
    const steps = Array.from({ length: 1 + random.below(MOST_STEPS) }, () => stepFrom(PLAIN))
    const followedUpBy = index === ROUNDS - 1 || happens(OneIn.followUp) ? pick(SUPERUSERS) : undefined
    if (isPlain) return { steps, target, isPlain, followedUpBy }

    const mixIn = (group: object) => steps.splice(random.below(steps.length + 1), 0, stepFrom(group))
    while (happens(OneIn.upkeep)) mixIn(UPKEEP)
    if (happens(OneIn.beyondData)) for (let count = random.below(MOST_STEPS); count >= 0; count--) mixIn(BEYOND_DATA)
    const snapshotAfter = happens(OneIn.snapshot) ? random.below(steps.length + 1) : undefined
    if (snapshotAfter !== undefined) target = ++snapshots
    const straddling = snapshotAfter !== undefined && happens(OneIn.straddling) ? stepFrom(WRITES) : undefined
    if (happens(OneIn.otherTarget)) target = random.below(snapshots + 1)
    const ending = happens(OneIn.ending) ? { ...stepFrom(WRITES), kind: pick(ENDINGS) } : undefined
    return {
      steps,
      snapshotAfter,
      straddling,
      ending,
      target,
      reopens: happens(OneIn.reopening),
      isPlain,
      followedUpBy,
    }
  })
}

export function describeRound({
  steps,
  snapshotAfter,
  straddling,
  ending,
  target,
  reopens,
  followedUpBy,
}: Round): string {
  const describe = ({ actor, operation, n }: Step): string => `${actor}: ${operation} (${n})`
  const parts = steps.map(describe)
  if (snapshotAfter !== undefined)
    parts.splice(snapshotAfter, 0, `snapshot${straddling ? ` during ${describe(straddling)}` : ''}`)
  if (ending) parts.push(`${ending.kind} of ${describe(ending)}`)
  parts.push(`${reopens ? 'close, and open' : 'reset to'} ${target ? `snapshot ${target}` : 'the start'}`)
  if (followedUpBy) parts.push(`${followedUpBy}: follow-up`, 'reset')
  return parts.join('; ')
}
