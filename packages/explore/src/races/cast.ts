import { shapeOf } from '../shape.ts'
import type { Answer, Arrival, View } from '../stage/commands.ts'
import { formatTable, type Row, showAnswer, showResult, showStatement } from '../table.ts'

/** The shape of the move that starts a task. */
export const START = 'start'
/** Ids, times and tokens, which must not decide the order of statements that arrive together. */
const GENERATED = /[\w-]*\d[\w:.+-]{5,}|[\w:.+-]{5,}\d[\w-]*/g

/** Something that the search may let happen next: a task's start, or a statement. */
export interface Move {
  /** The same in every run that has taken the same steps so far. */
  key: number
  /** The task whose step brought it. Where tasks wait for each other, it may be another's. */
  task: number
  shape: string
  arrival?: Arrival
  answer?: Answer & { leftTransactionOpen: boolean }
}

/** One run's tasks and statements, and its story so far. */
export class Cast {
  readonly results: Array<PromiseSettledResult<unknown> | undefined>
  /** In the order of their keys. */
  moves: Move[] = []
  /** Released, and not yet delivered. */
  inFlight: Move[] = []
  /** They have come since the last step, and have no key yet. */
  arrivals: Arrival[] = []
  settled = 0
  #started = 0
  #lastKey = 0
  readonly #story: Array<{ task: number; connection?: number; lines(): string[] }> = []

  constructor(taskCount: number) {
    this.results = Array(taskCount).fill(undefined)
    for (let task = 0; task < taskCount; task++) this.moves.push({ key: ++this.#lastKey, task, shape: START })
  }

  get isOver(): boolean {
    return this.settled === this.results.length && this.moves.length === 0 && this.inFlight.length === 0
  }

  /** Equal for runs that are at the same point. */
  get signature(): string {
    const moves = this.moves.map(({ key, task, shape }) => `${key} ${task} ${shape}`)
    return [...moves, ...this.inFlight.map(({ key }) => key), this.results.map(Boolean)].join()
  }

  start(task: number, work: () => unknown): void {
    this.#started++
    Promise.allSettled([(async () => work())()]).then(([result]) => {
      this.results[task] = result
      this.settled++
      this.#story.push({ task, lines: () => [showResult(result)] })
    })
  }

  /** Whether the task has a statement that is held or under way, counting new arrivals as its own. */
  hasStatement(task: number): boolean {
    return this.arrivals.length > 0 || this.#statements.some((move) => move.task === task)
  }

  /** Whether there is a statement for every task that is running, whoever's they are. */
  get hasEnoughStatements(): boolean {
    return this.#statements.length + this.arrivals.length >= this.#started - this.settled
  }

  absorb({ arrivals, answers, gone }: View): void {
    const isHere = (id: number | undefined): boolean => id === undefined || !gone.includes(id)
    this.arrivals = [...this.arrivals, ...arrivals].filter(({ id }) => isHere(id))
    this.moves = this.moves.filter(({ arrival }) => isHere(arrival?.id))
    this.inFlight = this.inFlight.filter(({ arrival }) => isHere(arrival?.id))
    for (const move of this.inFlight) move.answer ??= answers.find(({ id }) => id === move.arrival?.id)
  }

  /** Makes moves of the arrivals, in an order that does not depend on which connection was quicker. */
  enrol(task: number): void {
    const shaped = this.arrivals.splice(0).map((arrival) => ({ arrival, task, shape: shapeOf(arrival.sql) }))
    const rank = ({ shape, arrival }: (typeof shaped)[number]): string =>
      `${shape} ${`${arrival.sql} ${arrival.params.map((value) => (typeof value === 'string' ? value : ''))}`.replace(GENERATED, '')}`
    shaped.sort((a, b) => Number(rank(a) > rank(b)) - Number(rank(a) < rank(b)))
    for (const move of shaped) this.moves.push({ ...move, key: ++this.#lastKey })
  }

  /** Adds a line for a statement that has just been released, or that has stopped waiting. */
  tell({ task, arrival, answer }: Move, isResumed: boolean): void {
    const { connection } = arrival as Arrival
    const lines = (): string[] => [
      ...(isResumed ? ['… goes on'] : showStatement(arrival as Arrival)),
      ...(answer ? showAnswer(answer) : ['-> waits for a lock']),
    ]
    this.#story.push({ task, connection, lines })
  }

  /** By connection where it is not certain whose each statement is. */
  table(byConnection: boolean): string {
    const name = (task: number): string => `task ${task + 1}`
    if (!byConnection) {
      const rows = this.#story.map(({ task, lines }): Row => ({ column: task, lines: lines() }))
      return formatTable(
        this.results.map((_, task) => name(task)),
        rows,
      )
    }
    const connections = [...new Set(this.#story.flatMap(({ connection }) => connection ?? []))]
    const rows = this.#story.map(
      ({ task, connection, lines }): Row =>
        connection === undefined
          ? { column: connections.length, lines: [`${name(task)} ${lines()}`] }
          : { column: connections.indexOf(connection), lines: lines() },
    )
    return formatTable([...connections.map((_, index) => `connection ${index + 1}`), 'tasks'], rows)
  }

  get #statements(): Move[] {
    return [...this.moves.filter(({ arrival }) => arrival), ...this.inFlight]
  }
}
