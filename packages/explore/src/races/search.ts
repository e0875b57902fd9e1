import { type Move, START } from './cast.ts'
import { Conductor, type Production } from './conductor.ts'
import { type Branch, Frontier, type Point, pathTo, type Sleepers, takeBranch, usualMove } from './tree.ts'

export interface Outcome {
  conductor: Conductor
  /** How the run differed from an earlier one that took the same steps. */
  difference?: string
}

/** One pass over the tree of orders, at one pace. */
export class Search {
  readonly #production: Production
  readonly #reduces: boolean
  /** Unless tasks wait for each other, it cannot matter when each starts. */
  readonly #startsAreChoices: boolean
  readonly #frontier = new Frontier()
  #hasBegun = false

  constructor(production: Production, reduces: boolean) {
    this.#production = production
    this.#reduces = reduces
    this.#startsAreChoices = production.pace.isContended
  }

  get isComplete(): boolean {
    return this.#hasBegun && this.#frontier.isEmpty
  }

  /** Runs the tasks to their end, in the next order. */
  async runNext(): Promise<Outcome> {
    this.#hasBegun = true
    const branch = this.#frontier.next()
    const conductor = new Conductor(this.#production, branch?.point.reactions.slice(0, branch.point.reactionCount))
    if (!this.#startsAreChoices) await startAll(conductor)
    const difference = await this.#follow(conductor, branch)
    for (let moves = await conductor.nextMoves(); moves.length > 0; moves = await conductor.nextMoves())
      await conductor.take(usualMove(moves, conductor.taken), false)
    return { conductor, difference }
  }

  async #follow(conductor: Conductor, last: Branch | undefined): Promise<string | undefined> {
    let asleep: Sleepers = new Map()
    for (const branch of pathTo(last)) {
      const { point, key } = branch
      const moves = await conductor.nextMoves()
      if (conductor.cast.signature !== point.signature) return describeDifference(conductor, point, moves)
      const isNew = branch === last
      const footprint = await conductor.take(
        moves.find((move) => move.key === key) as Move,
        isNew && point.needsFootprints,
      )
      if (isNew) asleep = takeBranch(branch, footprint)
    }
    await this.#extend(conductor, last, asleep)
    return undefined
  }

  /** Goes on into new ground, and notes the branches that it does not take. */
  async #extend(conductor: Conductor, start: Branch | undefined, sleepers: Sleepers): Promise<void> {
    for (let [from, asleep] = [start, sleepers]; ; ) {
      const moves = await conductor.nextMoves()
      const awake = moves.filter(({ key }) => !this.#reduces || !asleep.has(key))
      if (awake.length === 0) return
      const { cast, reactions, taken } = conductor
      const needsFootprints = this.#reduces && moves.length > 1
      const { signature } = cast
      const point: Point = {
        from,
        signature,
        held: textsOf(moves),
        reactions,
        reactionCount: reactions.length,
        asleep,
        needsFootprints,
      }
      const last = taken.findLast(({ shape }) => this.#startsAreChoices || shape !== START)?.task
      const canGoOn = moves.some(({ task }) => task === last)
      const switches = from?.switches ?? 0
      const branchFor = ({ key, task }: Move): Branch => ({
        point,
        key,
        switches: switches + Number(canGoOn && task !== last),
      })
      const move = usualMove(awake, last === undefined ? [] : taken)
      for (const other of awake) if (other !== move) this.#frontier.add(branchFor(other))
      from = branchFor(move)
      asleep = takeBranch(from, await conductor.take(move, needsFootprints))
    }
  }
}

async function startAll(conductor: Conductor): Promise<void> {
  for (const move of [...conductor.cast.moves]) await conductor.take(move, false)
}

function textsOf(moves: Move[]): string[] {
  return moves.flatMap(({ arrival }) => arrival?.sql ?? [])
}

const MAX_QUOTED_LENGTH = 100

function describeDifference({ taken }: Conductor, { held }: Point, moves: Move[]): string {
  const quoted = (texts: string[]): string =>
    texts.map((sql) => JSON.stringify(sql.slice(0, MAX_QUOTED_LENGTH))).join(' and ') || 'nothing'
  const steps = taken.filter(({ shape }) => shape !== START).length
  return `the tasks behave differently under the same order. After the same ${steps} statements, they once sent ${quoted(held)}, and later ${quoted(textsOf(moves))}`
}
