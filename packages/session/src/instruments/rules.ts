import { Random } from '@mayfly/base'
import { type Match, matcherOf } from './match.ts'

/** How often a rule applies to what it matches. */
export interface Frequency {
  times?: number
  probability?: number
  seed: number
}

export type Effect =
  | { kind: 'error'; code: string; message: string }
  | { kind: 'delay'; least: number; most: number }
  | { kind: 'disconnect'; when: 'before' | 'after' }
  | { kind: 'refuse' }

/** The effects that end a statement. */
export type Failure = Extract<Effect, { kind: 'error' | 'disconnect' }>

/** A fault, as plain data. */
export type FaultRule = Effect & Frequency & { match?: Match }

/** A fault that has been set. Each has random numbers of its own, so that setting another does not change it. */
export class Fault {
  readonly rule: FaultRule
  readonly random: Random
  readonly #matches: (sql: string) => boolean
  #remaining: number

  constructor(rule: FaultRule, position: number) {
    this.rule = rule
    this.random = new Random(rule.seed + position)
    this.#matches = matcherOf(rule.match ?? '')
    this.#remaining = rule.times ?? Infinity
  }

  get spent(): boolean {
    return this.#remaining <= 0
  }

  /** Whether it strikes this time, which uses up one of its `times`. */
  strikes(sql: string = ''): boolean {
    if (this.spent || !this.#matches(sql)) return false
    if (this.rule.probability !== undefined && this.random.next() >= this.rule.probability) return false
    this.#remaining--
    return true
  }
}
