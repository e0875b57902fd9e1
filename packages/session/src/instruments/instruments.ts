import { realTimers } from '@mayfly/base'
import type { HistoryEntry, Statement } from '../statement.ts'
import { History } from './history.ts'
import { Losses } from './losses.ts'
import { type Match, matcherOf } from './match.ts'
import { type Failure, Fault, type FaultRule } from './rules.ts'
import { Unfinished, type UnfinishedStatement } from './unfinished.ts'
import { VirtualClock } from './virtual-clock.ts'

export type HeldStatement = Pick<HistoryEntry, 'sql' | 'params' | 'connection'>

export interface Report {
  statements: HistoryEntry[]
  total: number
  /** Statements that have no result, and so are not among those. */
  unfinished: UnfinishedStatement[]
  /** The seeds of the random faults that were set. */
  seeds: number[]
  /** A sentence for each thing that a reset ended, and that its connection may still rely on. */
  ended: string[]
}

/**
 * What a `TestDb` asks of its instruments. Arguments and results are plain data, as the instruments may be in another
 * thread. Each answers at once.
 */
export interface InstrumentCommands {
  history(): HistoryEntry[]
  startRecording(): number
  stopRecording(id: number): HistoryEntry[]
  addFault(rule: FaultRule): void
  /** Each reset sets the present faults again, where it would clear them. */
  keepFaults(): void
  clearFaults(): void
  addBreakpoint(match: Match): number
  resume(id: number): void
  changeClock(change: ClockChange): void
}

export type ClockChange = { set: number } | { advance: number } | 'freeze' | 'restore'

/** What is to happen before a statement runs. */
export interface Verdict {
  /** The connection drops instead. */
  disconnect: boolean
  /** Each is given a function to call when it is over, and returns one that calls it off. */
  holds: Array<(over: () => void) => () => void>
}

interface Breakpoint {
  matches(sql: string): boolean
  reached: Promise<HeldStatement | undefined>
  reach(statement?: HeldStatement): void
  /** Set once it has caught a statement. */
  release?: () => void
}

/** One database's instruments. Every session on it reports here. */
export class Instruments implements InstrumentCommands {
  readonly losses = new Losses()
  readonly unfinished = new Unfinished()
  /** An explorer's: sees each statement before it runs, and may have it fail. */
  intercept: ((statement: Statement) => Failure | undefined) | undefined
  readonly #clock = new VirtualClock()
  readonly #useClock: (read: () => number) => void
  #history = new History()
  readonly #recordings = new Map<number, Statement[]>()
  #faults: Fault[] = []
  #kept: FaultRule[] = []
  readonly #seeds = new Set<number>()
  readonly #breakpoints = new Map<number, Breakpoint>()
  readonly #delays = new Set<() => void>()
  #nextId = 0
  #isClockUsed = false

  /** `useClock` makes the database read its time from a function, or throws if it cannot. */
  constructor(useClock: (read: () => number) => void) {
    this.#useClock = useClock
  }

  /** Whether statements need to be looked at before they run. */
  get armed(): boolean {
    return this.#faults.length > 0 || this.#breakpoints.size > 0 || this.intercept !== undefined
  }

  history(): HistoryEntry[] {
    return this.#history.last()
  }

  report(count: number): Report {
    const history = this.#history
    return {
      statements: history.last(count),
      total: history.total,
      unfinished: this.unfinished.statements,
      seeds: [...this.#seeds],
      ended: this.losses.sentences,
    }
  }

  startRecording(): number {
    this.#recordings.set(++this.#nextId, [])
    return this.#nextId
  }

  stopRecording(id: number): HistoryEntry[] {
    const statements = this.#recordings.get(id) ?? []
    this.#recordings.delete(id)
    return statements.map((statement) => statement.toEntry())
  }

  addFault(rule: FaultRule): void {
    this.#faults.push(new Fault(rule, this.#faults.length))
    if (rule.probability !== undefined || (rule.kind === 'delay' && rule.least < rule.most)) this.#seeds.add(rule.seed)
  }

  keepFaults(): void {
    this.#kept = this.#faults.map(({ rule }) => rule)
  }

  clearFaults(): void {
    this.#faults = []
    for (const end of this.#delays) end()
  }

  addBreakpoint(match: Match): number {
    let reach: Breakpoint['reach'] = () => {}
    const reached = new Promise<HeldStatement | undefined>((resolve) => {
      reach = resolve
    })
    this.#breakpoints.set(++this.#nextId, { matches: matcherOf(match), reached, reach })
    return this.#nextId
  }

  async untilReached(id: number): Promise<HeldStatement | undefined> {
    return this.#breakpoints.get(id)?.reached
  }

  resume(id: number): void {
    const breakpoint = this.#breakpoints.get(id)
    this.#breakpoints.delete(id)
    breakpoint?.reach()
    breakpoint?.release?.()
  }

  changeClock(change: ClockChange): void {
    const clock = this.#clock
    this.#useClock(clock.read)
    this.#isClockUsed = true
    if (typeof change === 'string') clock[change]()
    else clock.set('set' in change ? change.set : clock.read() + change.advance)
  }

  refusesConnection(): boolean {
    return this.#faults.some((fault) => fault.rule.kind === 'refuse' && fault.strikes())
  }

  /** Applies the faults and breakpoints that match. An error or a late disconnect is noted on the statement itself. */
  judge(statement: Statement): Verdict {
    const verdict: Verdict = { disconnect: false, holds: [] }
    const breakpoint = [...this.#breakpoints].find(([, { release, matches }]) => !release && matches(statement.sql))
    if (breakpoint) verdict.holds.push(this.#holdAt(...breakpoint, statement))
    const failure = this.intercept?.(statement)
    if (failure) doom(statement, verdict, failure)
    for (const fault of this.#faults) {
      const { rule, random } = fault
      // A statement can fail in only one way, and must not use up another fault's `times`.
      const doomed = verdict.disconnect || statement.fault !== undefined
      if (rule.kind === 'refuse' || (doomed && rule.kind !== 'delay') || !fault.strikes(statement.sql)) continue
      if (rule.kind === 'delay') verdict.holds.push(this.#delay(rule.least + random.next() * (rule.most - rule.least)))
      else doom(statement, verdict, rule)
    }
    return verdict
  }

  ended(statement: Statement): void {
    this.#history.add(statement)
    for (const recording of this.#recordings.values()) recording.push(statement)
  }

  /** Lets every held statement go on, and holds no more. */
  disarm(): void {
    this.clearFaults()
    for (const id of this.#breakpoints.keys()) this.resume(id)
  }

  /** For a database that has been replaced. */
  reset(): void {
    this.#history = new History()
    this.unfinished.forgetCutOff()
    this.#seeds.clear()
    this.#clock.restore()
    this.#isClockUsed = false
    if (this.#kept.length > 0) this.clearFaults()
    for (const rule of this.#kept) this.addFault(rule)
  }

  /** For a database that has been replaced, but should keep its instruments. */
  carryOver(): void {
    if (this.#isClockUsed) this.#useClock(this.#clock.read)
  }

  #holdAt(id: number, breakpoint: Breakpoint, { sql, params, connection }: Statement): Verdict['holds'][number] {
    return (over) => {
      breakpoint.release = over
      breakpoint.reach({ sql, params, connection })
      return () => this.#breakpoints.delete(id)
    }
  }

  #delay(ms: number): Verdict['holds'][number] {
    return (over) => {
      const callOff = (): void => {
        realTimers.clearTimeout(timer)
        this.#delays.delete(end)
      }
      const end = (): void => {
        callOff()
        over()
      }
      // Node may fire a timer up to a millisecond early.
      const timer = realTimers.setTimeout(end, Math.ceil(ms) + 1)
      this.#delays.add(end)
      return callOff
    }
  }
}

function doom(statement: Statement, verdict: Verdict, failure: Failure): void {
  if (failure.kind === 'error') statement.fault = { code: failure.code, message: failure.message }
  else if (failure.when === 'after') statement.fault = 'unanswered'
  else verdict.disconnect = true
}
