import { loadPg } from '@mayfly/wire'
import type pg from 'pg'
import { relayWarnings } from './relay-warnings.ts'

type ConnectCallback = (
  error: Error | undefined,
  client: pg.PoolClient | undefined,
  done: (release?: unknown) => void,
) => void

/** A `pg.Pool` that can be shut with its database. `end()` alone would wait for borrowed clients, and strand its queue. */
export interface TestPool extends pg.Pool {
  /** Fails those who wait for a client, now and later. */
  shut(closedError: () => Error): void
}

type TestPoolClass = new (config: pg.PoolConfig) => TestPool
let Defined: TestPoolClass | undefined

export function createTestPool(config: pg.PoolConfig): TestPool {
  Defined ??= defineTestPool()
  return new Defined(config)
}

function defineTestPool(): TestPoolClass {
  return class TestPool extends loadPg().Pool {
    readonly #waiting = new Set<ConnectCallback>()
    #closedError: (() => Error) | undefined

    constructor(config: pg.PoolConfig) {
      super({ ...config, idleTimeoutMillis: 0 })
      // An idle client's end is no test's failure, and the pool replaces it.
      this.on('error', () => {})
      this.on('connect', relayWarnings)
    }

    override connect(): Promise<pg.PoolClient>
    override connect(callback: ConnectCallback): void
    override connect(callback?: ConnectCallback): Promise<pg.PoolClient> | undefined {
      if (!callback)
        return new Promise((resolve, reject) =>
          this.connect((error, client) => (client ? resolve(client) : reject(error))),
        )
      this.#waiting.add(callback)
      if (this.#closedError) this.#failWaiting(this.#closedError)
      else
        super.connect((error, client, done) =>
          this.#waiting.delete(callback) ? callback(error, client, done) : done?.(),
        )
      // The pool hands out idle clients from `process.nextTick`, which Jest's fake timers replace.
      if (this.idleCount > 0) Promise.resolve().then(() => (this as unknown as { _pulseQueue(): void })._pulseQueue())
      return undefined
    }

    shut(closedError: () => Error): void {
      this.#closedError = closedError
      this.#failWaiting(closedError)
      if (!this.ending) this.end()
    }

    #failWaiting(closedError: () => Error): void {
      for (const callback of this.#waiting) {
        this.#waiting.delete(callback)
        callback(closedError(), undefined, () => {})
      }
    }
  }
}
