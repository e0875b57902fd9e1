import { within } from '@mayfly/base'
import { HEADER_SIZE, InternalClient, type Peer, type Reply, Response, succeeded } from '@mayfly/wire'
import type { Address } from './address.ts'
import type { LoggedIn } from './login.ts'
import { ServerChannel } from './server-channel.ts'
import { type Position, positionOf } from './wal.ts'

/** From 15, a backend can be made to hand in its counts at once, so that none are left to spoil the next test's. */
export const FIRST_TO_FLUSH_COUNTS = 15

/** Long enough to write out all that a server holds in memory. */
const WORK_LIMIT_MS = 60_000
const EXIT_LIMIT_MS = 5000

/** What DISCARD ALL does, which must be sent alone. In older releases, it also drops a role that came with the login. */
const FORGET = `close all; reset session authorization; reset role; reset all; deallocate all; unlisten *; discard temp;
  discard sequences; select pg_catalog.pg_current_wal_insert_lsn(), pg_catalog.pg_current_wal_lsn(),
  pg_catalog.pg_advisory_unlock_all()`

/** Runs text of one or more statements, and gives the rows of them all. */
export type Run = (sql: string) => Promise<string[][]>

/** A connection whose backend can last through a reset, and then serves its client as a new one would. */
export class LastingChannel extends ServerChannel {
  /** While it is set aside. Resolves to whether it has forgotten its session, which fails only with the backend's end. */
  tidied: Promise<boolean> | undefined
  /** Where the server's log ended when this was last tidied, if all of that was in its files. Otherwise 0. */
  endOfLog: Position = 0
  /** What each of its clients is sent first. */
  greeting: Buffer
  readonly pid: number | undefined
  readonly #version: number
  #client = new InternalClient()
  /** Mayfly's own work on it, which its session's end must not cut short. */
  #work: Promise<unknown> | undefined
  #isDestroyed = false

  /** `version` is the server's major one. */
  constructor(address: Address, loggedIn: LoggedIn, version: number) {
    super(address, loggedIn)
    this.greeting = Buffer.concat(loggedIn.greeting)
    this.pid = loggedIn.greeting.find(([type]) => type === Response.backendKeyData)?.readInt32BE(HEADER_SIZE)
    this.#version = version
    this.setPeer(this.#client)
  }

  override get isOpen(): boolean {
    return !this.#isDestroyed && super.isOpen
  }

  setAside(isInTransaction: boolean): void {
    this.#client = new InternalClient()
    this.setPeer(this.#client)
    this.resume()
    const flush = this.#version >= FIRST_TO_FLUSH_COUNTS ? ', pg_catalog.pg_stat_force_next_flush()' : ''
    const tidying = this.#client.run(this, `${isInTransaction ? 'rollback;' : ''}${FORGET}${flush}`)
    const giveUp = (): false => {
      this.destroy()
      return false
    }
    const finish = ({ failed, rows }: Reply): boolean => {
      if (failed.length > 0) return giveUp()
      const [[end, written]] = rows as string[][]
      this.endOfLog = end === written ? positionOf(end) : 0
      return true
    }
    this.tidied = tidying.then(finish, giveUp)
    this.#work = this.tidied
  }

  /** Runs Mayfly's own statements, while no client has it. */
  borrow<T>(work: (run: Run) => Promise<T>): Promise<T> {
    const run: Run = async (sql) => succeeded(await this.#client.run(this, sql)).rows as string[][]
    const result = within(WORK_LIMIT_MS, work(run), () => this.cut())
    this.#work = result.catch(() => {})
    return result
  }

  /** The same, and the backend is gone afterwards. */
  async useUp<T>(work: (run: Run) => Promise<T>): Promise<T> {
    try {
      return await this.borrow(work)
    } finally {
      this.destroy()
      await within(EXIT_LIMIT_MS, this.closed).catch(() => this.cut())
    }
  }

  /** For statements ahead of its client's first. Gives all that the backend sent. */
  protected async prepare(sql: string): Promise<Buffer> {
    return succeeded(await this.#client.run(this, sql)).bytes
  }

  override destroy(): void {
    this.#isDestroyed = true
    if (this.#work) this.#work.then(() => super.destroy())
    else super.destroy()
  }

  handTo(peer: Peer): void {
    this.tidied = this.#work = undefined
    this.setPeer(peer)
    this.deliver(this.greeting)
  }
}
