/**
 * Jest 29 and 30.0 start all of a file's concurrent tests at its beginning: before the `beforeAll` hooks of their blocks,
 * and beside the other tests. This holds them back, so that those of a block run together once its hooks are over, while
 * nothing else does. Later versions do much the same themselves.
 */
import { realTimers } from '@mayfly/base'
import type { Block, CircusEvent, CircusState, Test } from './circus.ts'

/** Lets a test go, and resolves when it is over. */
type Start = () => Promise<void>

export class EarlyStarts {
  readonly #state: CircusState
  readonly #maxConcurrency: number
  readonly #waiting = new Map<Block, Start[]>()
  /** The blocks whose tests have been let go. */
  readonly #released = new Set<Block>()
  #running: Promise<unknown> = Promise.resolve()
  #isNeeded = true

  constructor(state: CircusState) {
    this.#state = state
    this.#maxConcurrency = state.maxConcurrency
    // Tests that are held back must not take the places of those whose turn it is.
    state.maxConcurrency = Number.POSITIVE_INFINITY
  }

  /** Resolves when it is the turn of a test that Jest has started. Gives a function to call when the test is over. */
  async turnOf({ parent }: Test): Promise<() => void> {
    if (!this.#isNeeded || this.#released.has(parent)) return () => {}
    const waiting = this.#waiting.get(parent) ?? []
    this.#waiting.set(parent, waiting)
    return new Promise((start) => waiting.push(() => new Promise((over) => start(over))))
  }

  /** Resolves when the tests that have been let go are over. */
  async settled(): Promise<void> {
    await this.#running
  }

  async handle({ name, describeBlock: block, hook }: CircusEvent): Promise<void> {
    if (name === 'concurrent_tests_start') {
      this.#isNeeded = false
      this.#state.maxConcurrency = this.#maxConcurrency
    }
    if (!block) return
    if (name === 'run_describe_start') await this.#running
    const last = block.hooks.filter(({ type }) => type === 'beforeAll').at(-1)
    const isSetUp = last ? hook === last : name === 'run_describe_start'
    if (isSetUp && this.#isNeeded) this.#running = this.#release(block)
  }

  async #release(block: Block): Promise<void> {
    // Those of the file's own block are only about to be started.
    await new Promise((resolve) => realTimers.setImmediate(resolve))
    this.#released.add(block)
    const waiting = this.#waiting.get(block) ?? []
    const work = async (): Promise<void> => {
      for (let start = waiting.shift(); start; start = waiting.shift()) await start()
    }
    await Promise.all(waiting.slice(0, this.#maxConcurrency).map(work))
  }
}
