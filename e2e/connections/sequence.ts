import type { Random } from '@mayfly/base'
import { DRIVERS } from './drivers.ts'
import { WAYS_TO_LEAVE, WORK } from './visitor.ts'

const MAX_CLIENTS = 3
const MAX_JOBS = 3
const MAX_INTERRUPTIONS = 3
const MAX_MICROTASKS = 40
const MAX_TURNS = 6
const MAX_PAUSE_MS = 4

/** A copy on a server takes far longer than one in the engine. */
const VENUES = [...Array(10).fill('main'), ...Array(9).fill('worker'), 'server']
const INTERRUPTIONS = ['reset', 'reset', 'reset', 'snapshot']
/** Only an orderly end leaves a driver's every answer certain, so it is the commonest. */
const LEAVINGS = ['end', 'end', ...WAYS_TO_LEAVE]

export type Action =
  | { kind: 'open'; client: number; driver: string; way: 'config' | 'url' }
  | { kind: 'work'; client: number; work: string }
  | { kind: 'leave'; client: number; how: (typeof WAYS_TO_LEAVE)[number]; waitsForWork: boolean }
  | { kind: 'reset' | 'snapshot' | 'close' | 'quiet close' }

export type Step = Action & {
  /** Otherwise the next step begins while this one is under way. */
  awaited: boolean
  pause: [count: number, unit: 'microtasks' | 'turns' | 'ms']
}

export interface Sequence {
  venue: 'main' | 'worker' | 'server'
  steps: Step[]
}

/** The lives of a few clients and of their database, shuffled together. */
export function generateSequence(random: Random): Sequence {
  const pick = (list) => list[random.below(list.length)]
  const times = (count, create) => Array.from({ length: count }, (_, index) => create(index))
  const lifeOf = (client): Action[] => [
    { kind: 'open', client, driver: pick(Object.keys(DRIVERS)), way: pick(['config', 'url']) },
    ...times(random.below(MAX_JOBS + 1), () => ({ kind: 'work', client, work: pick(Object.keys(WORK)) })),
    { kind: 'leave', client, how: pick(LEAVINGS), waitsForWork: pick([true, true, false]) },
  ]
  const databaseLife = [
    ...times(1 + random.below(MAX_INTERRUPTIONS), () => pick(INTERRUPTIONS)),
    ...pick([[], [], ['close'], ['quiet close']]),
  ].map((kind) => ({ kind }))
  const lives = [...times(1 + random.below(MAX_CLIENTS), lifeOf), databaseLife]
  const pause = () =>
    pick([
      [0, 'microtasks'],
      [random.below(MAX_MICROTASKS), 'microtasks'],
      [1 + random.below(MAX_TURNS), 'turns'],
      [1 + random.below(MAX_PAUSE_MS), 'ms'],
    ])
  const steps: Step[] = []
  while (lives.some((life) => life.length > 0)) {
    // A life is picked as often as it has steps left, so that the short ones do not all end first.
    const anyLife = pick(lives.flatMap((each) => each.map(() => each)))
    // Most can go wrong just after a client has left.
    const isDue = steps.at(-1)?.kind === 'leave' && databaseLife.length > 0 && pick([true, false])
    const life = isDue ? databaseLife : anyLife
    steps.push({ ...life.shift(), awaited: pick([true, false]), pause: pause() })
  }
  return { venue: pick(VENUES), steps }
}

export function describeSequence({ venue, steps }: Sequence): string {
  const lines = steps.map(({ awaited, pause, ...action }) => {
    return `${awaited ? 'await ' : ''}${JSON.stringify(action)}, then ${pause.join(' ')}`
  })
  return [`on ${venue}:`, ...lines].join('\n  ')
}
