import { MayflyError } from './mayfly-error.ts'

const DEFAULT_SEED = 1
const WORD_RANGE = 2 ** 32
/** The constants of SplitMix32. */
const Mix = { step: 0x9e3779b9, first: 0x21f0aaad, second: 0x735a2d97, wideShift: 16, narrowShift: 15 } as const

/** The seed of all that is random in a test: `MAYFLY_SEED`, or else the same one on every run. */
export function configuredSeed(): number {
  const seed = Number(process.env.MAYFLY_SEED || DEFAULT_SEED)
  if (Number.isSafeInteger(seed)) return seed
  throw new MayflyError(
    'MAYFLY_INVALID_OPTION',
    `MAYFLY_SEED must be a whole number, not "${process.env.MAYFLY_SEED}".`,
  )
}

/** Seeded random numbers, the same on every machine. */
export class Random {
  #state: number

  constructor(seed: number) {
    this.#state = seed | 0
  }

  /** From 0 up to, but not including, 1. */
  next(): number {
    this.#state = (this.#state + Mix.step) | 0
    let mixed = Math.imul(this.#state ^ (this.#state >>> Mix.wideShift), Mix.first)
    mixed = Math.imul(mixed ^ (mixed >>> Mix.narrowShift), Mix.second)
    return ((mixed ^ (mixed >>> Mix.narrowShift)) >>> 0) / WORD_RANGE
  }

  below(limit: number): number {
    return Math.floor(this.next() * limit)
  }
}
