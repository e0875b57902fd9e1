/**
 * The orders, as a tree of choices, with sleep sets. Once a move has been tried at some point, it sleeps in the branches
 * that take another move there, until a step conflicts with it: taking it earlier than that would only repeat an order
 * already covered. A run in which every move is asleep has nothing new to offer, and gives no more branches.
 *
 * Unlike a reduction by races found, this holds even where one task's step enables another's unseen, as through a pool.
 */
import { commute, type Footprint } from '../footprint.ts'
import type { Move } from './cast.ts'
import type { Reaction } from './conductor.ts'

/** By the keys of moves. */
export type Sleepers = Map<number, Footprint>

/** A point at which there is something to choose. */
export interface Point {
  /** The choice that led here. */
  from: Branch | undefined
  signature: string
  /** The texts of the statements that were held. */
  held: string[]
  /** Those of the run that found it, and how many of them came before it. */
  reactions: readonly Reaction[]
  reactionCount: number
  asleep: Sleepers
  /** Whether any branch from here has use for footprints. */
  needsFootprints: boolean
}

export interface Branch {
  point: Point
  key: number
  /** How often, up to here, a task was passed over that could have gone on. */
  switches: number
}

/** The branches that are still to be tried. Those with few switches come first, so that a failure is a short one. */
export class Frontier {
  readonly #bySwitches: Branch[][] = []

  get isEmpty(): boolean {
    return this.#bySwitches.every(({ length }) => length === 0)
  }

  add(branch: Branch): void {
    this.#bySwitches[branch.switches] ??= []
    this.#bySwitches[branch.switches].push(branch)
  }

  next(): Branch | undefined {
    return this.#bySwitches.find((branches) => branches?.length > 0)?.shift()
  }
}

/** From the first choice to this one. */
export function pathTo(branch: Branch | undefined): Branch[] {
  const path: Branch[] = []
  for (let each = branch; each; each = each.point.from) path.push(each)
  return path.reverse()
}

/** Notes that a branch has been taken, and returns what sleeps after it. */
export function takeBranch({ point, key }: Branch, footprint: Footprint): Sleepers {
  const after = new Map([...point.asleep].filter(([, sleeper]) => commute(sleeper, footprint)))
  point.asleep.set(key, footprint)
  return after
}

/** After this many steps in a row, the others get a turn: the task may be polling for what one of them will do. */
const MAX_STREAK = 50

/** The task that moved last goes on, if it can. */
export function usualMove(moves: Move[], taken: ReadonlyArray<{ task: number }>): Move {
  const last = taken.at(-1)?.task
  const hogs = taken.length >= MAX_STREAK && taken.slice(-MAX_STREAK).every(({ task }) => task === last)
  return moves.find(({ task }) => (task === last) !== hogs) ?? moves[0]
}
