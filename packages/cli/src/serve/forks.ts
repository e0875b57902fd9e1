import { setTimeout as sleep } from 'node:timers/promises'
import { type Admit, Refusal, TestDb, validateOptions } from '@mayfly/core'
import type { DatabaseSource } from '../database-source.ts'

const SqlState = { invalidName: '3D000', tooMany: '53300', shuttingDown: '57P03' } as const
/** A client that has just left may not have been heard yet, so a full server looks again for a moment. */
const Patience = { looks: 10, intervalMs: 50 } as const

type Door = Awaited<ReturnType<Admit>>

export interface ForkRules {
  /** 0 for no limit. */
  ttlMs: number
  limit: number
  onDiscard(name: string, why: string): void
}

interface Fork {
  name: string
  db: Promise<TestDb>
  /** With those that are still waiting for `db`. */
  connections: number
  expiry?: NodeJS.Timeout
}

/** A server's databases: one for each name asked for, kept for as long as the rules allow. */
export class Forks {
  readonly #open: DatabaseSource
  readonly #rules: ForkRules
  readonly #byName = new Map<string, Fork>()
  /** Those with no connection, least recently used first. */
  readonly #idle = new Set<Fork>()
  #closed = false

  constructor(open: DatabaseSource, rules: ForkRules) {
    this.#open = open
    this.#rules = rules
  }

  /** Holds the database for one client, until the session that it opens through the door has ended. */
  async enter(name: string): Promise<Door> {
    const fork = await this.#hold(name)
    const db = await fork.db.catch((error) => {
      this.#forget(fork)
      throw error
    })
    return {
      openSession: (startup, transport) =>
        TestDb.internals(db).database.openSession(startup, {
          ...transport,
          end: (refusal) => {
            this.#release(fork)
            transport.end(refusal)
          },
        }),
    }
  }

  async close(): Promise<void> {
    this.#closed = true
    await Promise.all([...this.#byName.values()].map((fork) => this.#close(fork)))
  }

  async #hold(name: string): Promise<Fork> {
    assertUsable(name)
    for (let look = 0; look < Patience.looks; look++) {
      if (this.#closed) throw new Refusal(SqlState.shuttingDown, 'the database system is shutting down')
      const fork = this.#byName.get(name) ?? this.#create(name)
      if (fork) {
        fork.connections++
        this.#wake(fork)
        return fork
      }
      await sleep(Patience.intervalMs)
    }
    const problem = `too many databases: the limit is ${this.#rules.limit}, and each has a connection`
    throw new Refusal(SqlState.tooMany, `${problem}. Close some connections, or raise --max-databases`)
  }

  /** Undefined if no room can be made. */
  #create(name: string): Fork | undefined {
    if (this.#byName.size >= this.#rules.limit) {
      const [oldest] = this.#idle
      if (!oldest) return undefined
      this.#discard(oldest, 'least recently used (--max-databases)')
    }
    const fork = { name, db: this.#open(name), connections: 0 }
    this.#byName.set(name, fork)
    return fork
  }

  #release(fork: Fork): void {
    if (--fork.connections > 0 || this.#closed) return
    this.#idle.add(fork)
    const { ttlMs } = this.#rules
    if (ttlMs > 0) fork.expiry = setTimeout(() => this.#discard(fork, 'idle (--ttl)'), ttlMs)
  }

  #wake(fork: Fork): void {
    this.#idle.delete(fork)
    clearTimeout(fork.expiry)
  }

  #forget(fork: Fork): void {
    this.#wake(fork)
    this.#byName.delete(fork.name)
  }

  #discard(fork: Fork, why: string): void {
    this.#close(fork).then(
      () => this.#rules.onDiscard(fork.name, why),
      (error) => this.#rules.onDiscard(fork.name, `${why}, with an error: ${error.message}`),
    )
  }

  async #close(fork: Fork): Promise<void> {
    this.#forget(fork)
    await (await fork.db).close()
  }
}

/** Asked first, so that a name which cannot be served costs no other database its place. */
function assertUsable(name: string): void {
  try {
    validateOptions({ name })
  } catch (error) {
    throw new Refusal(SqlState.invalidName, (error as Error).message.replace('The option "name"', 'the database name'))
  }
}
