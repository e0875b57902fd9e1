import { randomInt } from 'node:crypto'
import { now, Queue } from '@mayfly/base'
import type { Sql } from '@mayfly/wire'
import type { Address } from './address.ts'
import { type Admin, AdminConnection, type Rows } from './admin-connection.ts'
import { loginFailure } from './errors.ts'
import { type Facts, readFacts } from './facts.ts'
import { LOCK_NUMBERS, type Lock, LockKind, share } from './locks.ts'
import type { Mark } from './marks.ts'
import { Slots } from './slots.ts'

/** Slow work has connections of its own, so that neither kind waits for the other, nor quick work for either. */
type LaneName = 'copy' | 'drop'

interface Lane {
  queue: Queue
  connection?: AdminConnection
}

/** One thread's stay on a server. To others it is alive for as long as one of its connections holds its lock. */
export class Lease implements Admin {
  /** Never 0, which marks a database that belongs to no lease. */
  readonly id: number = randomInt(1, LOCK_NUMBERS)
  readonly mark: Mark = { kind: 'run', run: this.id }
  readonly address: Address
  readonly slots: Slots
  readonly #lanes: Record<LaneName, Lane> = { copy: { queue: new Queue() }, drop: { queue: new Queue() } }
  /** What the main connection shares, and takes again if it is replaced. */
  readonly #held = new Map<string, Lock>()
  #main: Promise<AdminConnection> | undefined
  #facts: Facts | undefined
  /** Set once the server has been full. From then on, the main connection does all the work. */
  #isFrugal = false
  #hasLeft = false

  private constructor(address: Address) {
    this.address = address
    this.slots = new Slots(address.label, () => this.#closeLanes())
  }

  /** With `major`, refuses a server of another major version. */
  static async start(address: Address, major?: number): Promise<Lease> {
    const lease = new Lease(address)
    try {
      lease.#facts = await readFacts(lease, address, major)
      lease.slots.limit = lease.#facts.connectionLimit
      return lease
    } catch (error) {
      lease.leave()
      throw loginFailure(address.label, error)
    }
  }

  get facts(): Facts {
    return this.#facts as Facts
  }

  /** The server's time. */
  get now(): number {
    return Math.round(now() + this.facts.clockOffsetMs)
  }

  /** For quick statements. */
  async run(...statements: Sql[]): Promise<Rows> {
    return (await this.#connection()).run(...statements)
  }

  /** Shares a lock until the lease ends. */
  async hold(lock: Lock): Promise<void> {
    if (this.#held.has(String(lock))) return
    await this.run(share(lock))
    this.#held.set(String(lock), lock)
  }

  /** Gives `work` one connection, after the lane's earlier work. */
  inLane<T>(name: LaneName, work: (admin: Admin) => Promise<T>): Promise<T> {
    const lane = this.#lanes[name]
    return lane.queue.add(async () => {
      // Without a connection of its own the work is slower, but still gets done.
      if (!lane.connection?.channel.isOpen && !this.#isFrugal && !this.#hasLeft)
        lane.connection = await this.slots.takeIfFree(() => this.#open([])).catch(() => undefined)
      return work(lane.connection?.channel.isOpen ? lane.connection : await this.#connection())
    })
  }

  backlog(name: LaneName): number {
    return this.#lanes[name].queue.length
  }

  /** Closes every connection at once, and opens no more. */
  leave(): void {
    this.#hasLeft = true
    this.slots.cutAll()
  }

  async #open(locks: Lock[]): Promise<AdminConnection> {
    const connection = await AdminConnection.open(this.address, share([LockKind.lease, this.id]), ...locks.map(share))
    if (this.#hasLeft) connection.channel.cut()
    return connection
  }

  #connection(): Promise<AdminConnection> {
    if (this.#hasLeft) return Promise.reject(new Error('the process is exiting'))
    this.#main ??= this.slots
      .take(() => this.#open([...this.#held.values()]))
      .then(
        (connection) => {
          connection.channel.closed.then(() => this.#reconnect())
          return connection
        },
        (error) => {
          this.#main = undefined
          throw loginFailure(this.address.label, error)
        },
      )
    return this.#main
  }

  /** At once, since without its lock the lease looks dead. If that fails, the next statement tries again. */
  #reconnect(): void {
    this.#main = undefined
    this.#connection().catch(() => {})
  }

  #closeLanes(): void {
    if (this.#isFrugal) return
    this.#isFrugal = true
    for (const lane of Object.values(this.#lanes)) lane.queue.add(async () => lane.connection?.close())
  }
}
