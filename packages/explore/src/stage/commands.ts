/** What an explorer asks of a stage. Arguments and results are plain data, as the two may be in different threads. */
import type { HistoryEntry } from '@mayfly/session'
import type { Footprint } from '../footprint.ts'

/** A statement that waits to be released. */
export interface Arrival extends Pick<HistoryEntry, 'sql' | 'params' | 'connection'> {
  id: number
}

export interface Answer extends Pick<HistoryEntry, 'rowCount' | 'error'> {
  firstRow?: Array<string | null>
}

/** What has changed since the last view, once nothing more can happen in the database by itself. */
export interface View {
  arrivals: Arrival[]
  /** Statements that are over. Their clients are not told before `deliver`. */
  answers: Array<Answer & { id: number; leftTransactionOpen: boolean }>
  /** Statements whose connections have closed. */
  gone: number[]
  /** Something happened whose effects are unknown. */
  unsure: boolean
  /** The time ran out first. */
  late: boolean
}

export type FaultKind = 'error' | 'before' | 'after'

/** The `nth` statement of a shape, from 0. */
export interface FaultTarget {
  kind: FaultKind
  shape: string
  nth: number
}

export interface FaultLog {
  statements: HistoryEntry[]
  /** The index of the one that the fault struck; -1 if none. */
  struck: number
}

export interface StageCommands {
  /** Notes the state that every run starts from. */
  open(purpose: 'races' | 'faults'): Promise<void>
  /** Returns to that state. For races, statements are held from then on. */
  rewind(): Promise<void>
  look(limitMs: number): Promise<View>
  release(id: number, measure: boolean, limitMs: number): Promise<View & { footprint: Footprint }>
  deliver(id: number): Promise<void>
  /** Lets every statement through, until the next rewind. */
  pause(): Promise<void>
  plant(target: FaultTarget | undefined, code: string): Promise<void>
  harvest(): Promise<FaultLog>
  /** With `abort`, first fails whatever the tasks still send, so that they end. */
  close(abort: boolean): Promise<void>
}

export type StageCall = <Name extends keyof StageCommands>(
  name: Name,
  ...args: Parameters<StageCommands[Name]>
) => ReturnType<StageCommands[Name]>

/** A call, on its way. */
export interface StageCommand {
  /** Tells an exploration that has been interrupted from the next. */
  exploration: string
  name: keyof StageCommands
  args: unknown[]
}
