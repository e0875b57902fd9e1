/** An order as a string. It names each move by its task and its shape, so generated values do not matter. */
import { badReplay } from '../budget.ts'
import type { Move } from './cast.ts'
import { Conductor, type Production } from './conductor.ts'
import { usualMove } from './tree.ts'

type Cue = Conductor['taken'][number]

export interface Order {
  isContended: boolean
  patienceMs: number
  cues: Cue[]
}

const REPLAY = /^race:(c?)(\d{1,7}):((?:\d+\.\w+(?:\.\d+)?(?:-|$))+)$/

export function replayOf({ pace }: Production, { taken }: Conductor): string {
  const cues = taken.map(({ task, shape, nth }) => `${task + 1}.${shape}${nth > 0 ? `.${nth}` : ''}`)
  return `race:${pace.isContended ? 'c' : ''}${Math.ceil(pace.patienceMs)}:${cues.join('-')}`
}

export function parseReplay(caller: string, replay: string): Order {
  const [matched, contended, patienceMs, list] = REPLAY.exec(replay) ?? []
  if (!matched) throw badReplay(caller)
  const cues = list.split('-').map((text) => {
    const [task, shape, nth = 0] = text.split('.')
    return { task: Number(task) - 1, shape, nth: Number(nth) }
  })
  return { isContended: contended !== '', patienceMs: Number(patienceMs), cues }
}

/**
 * A driver sends some statements only on a new connection. So one that the order lacks passes, and a cue that never
 * comes is skipped. `fits` is whether every cue came.
 */
export async function runOrder(production: Production, order: Cue[]): Promise<{ conductor: Conductor; fits: boolean }> {
  const conductor = new Conductor(production)
  const cues = [...order]
  const answers = (move: Move, cue: Cue): boolean => move.task === cue.task && move.shape === cue.shape
  let fits = true
  for (let moves = await conductor.nextMoves(); moves.length > 0; moves = await conductor.nextMoves()) {
    const cued = cues.length > 0 ? moves.filter((move) => answers(move, cues[0]))[cues[0].nth] : undefined
    const extras = moves.filter((move) => !cues.some((cue) => answers(move, cue)))
    if (cued || extras.length === 0) cues.shift()
    if (cued || extras.length > 0) await conductor.take(cued ?? usualMove(extras, conductor.taken), false)
    else fits = false
  }
  return { conductor, fits: fits && cues.length === 0 }
}
