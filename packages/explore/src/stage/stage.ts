import { interruptedError, realTimers } from '@mayfly/base'
import type { Failure, Instruments, Statement } from '@mayfly/session'
import { type Channel, type Peer, SqlState, type Startup, type Template } from '@mayfly/wire'
import { shapeOf } from '../shape.ts'
import type { FaultLog, FaultTarget, StageCommands } from './commands.ts'
import { Monitor, type OpenBackend } from './monitor.ts'
import { Surveyor } from './surveyor.ts'
import { Traffic } from './traffic.ts'

/** Where the role may not, a deadlock takes its usual second. */
const SHORTEN_DEADLOCKS = `do $$ begin
  execute format('alter database %I set deadlock_timeout = 1', current_database());
  exception when insufficient_privilege then null; end $$`
const ABORTED: Failure = { kind: 'error', code: SqlState.queryCanceled, message: 'the exploration was given up' }
/** How long tasks get to notice that. */
const ABORT_MS = 100

/** What a stage needs of its database. */
export interface Venue {
  readonly instruments: Instruments
  openBackend: OpenBackend
  snapshot(): Promise<Template>
  /** As a reset, but it leaves the instruments as they are. */
  rewind(template: Template): Promise<void>
}

/** Gives a peer a backend, and calls `connected` with it. */
export type Connect = (peer: Peer, connected: (channel: Channel) => void) => Promise<void>

/** One exploration's hold on a database. */
export class Stage implements StageCommands {
  readonly #venue: Venue
  readonly #monitor: Monitor
  readonly #surveyor = new Surveyor()
  #before: Template | undefined
  /** What each run of races starts from. */
  #arena: Template | undefined
  #traffic: Traffic | undefined
  #log: Statement[] = []
  #struck = -1
  #isAbandoned = false

  constructor(venue: Venue) {
    this.#venue = venue
    this.#monitor = new Monitor(venue.openBackend)
  }

  /** Puts a turnstile before the backend of a client. */
  async admit(startup: Startup, peer: Peer, connected: Parameters<Connect>[1], connect: Connect): Promise<void> {
    const traffic = this.#traffic
    if (!traffic) return connect(peer, connected)
    const turnstile = traffic.admit(startup, peer)
    await connect(turnstile.peer, (channel) => connected(turnstile.attach(channel))).catch((error) => {
      traffic.left(turnstile)
      throw error
    })
    traffic.changed()
  }

  async open(purpose: 'races' | 'faults'): Promise<void> {
    this.#before = await this.#venue.snapshot()
    if (purpose === 'faults') return
    await this.#surveyor.readCatalog(this.#monitor)
    await this.#monitor.rows(SHORTEN_DEADLOCKS)
    await this.#monitor.disconnect()
    this.#arena = await this.#venue.snapshot()
  }

  async rewind(): Promise<void> {
    await this.#letGo()
    this.#traffic = this.#arena && new Traffic(this.#monitor, this.#surveyor)
    await this.#rewindTo(this.#arena ?? (this.#before as Template))
  }

  look: StageCommands['look'] = (limitMs) => this.#running.look(limitMs)
  release: StageCommands['release'] = (id, measure, limitMs) => this.#running.release(id, measure, limitMs)
  deliver: StageCommands['deliver'] = async (id) => this.#running.deliver(id)
  pause: StageCommands['pause'] = async () => this.#running.pause()

  async plant(target: FaultTarget | undefined, code: string): Promise<void> {
    let seen = 0
    this.#log = []
    this.#struck = -1
    this.#venue.instruments.intercept = (statement) => {
      this.#log.push(statement)
      if (!target || shapeOf(statement.sql) !== target.shape || seen++ !== target.nth) return undefined
      this.#struck = this.#log.length - 1
      const { kind } = target
      return kind === 'error' ? { kind, code, message: `injected fault ${code}` } : { kind: 'disconnect', when: kind }
    }
  }

  async harvest(): Promise<FaultLog> {
    this.#venue.instruments.intercept = undefined
    return { statements: this.#log.map((statement) => statement.toEntry()), struck: this.#struck }
  }

  async close(abort: boolean): Promise<void> {
    if (abort) {
      this.#venue.instruments.intercept = () => ABORTED
      this.#traffic?.pause()
      await new Promise((wake) => realTimers.setTimeout(wake, ABORT_MS))
    }
    await this.#letGo()
    if (this.#before) await this.#rewindTo(this.#before)
    this.#venue.instruments.intercept = undefined
  }

  /** For a database that is reset or closed from elsewhere, as when a test has timed out. */
  abandon(): void {
    this.#isAbandoned = true
    this.#venue.instruments.intercept = undefined
    this.#letGo()
  }

  get #running(): Traffic {
    if (this.#traffic) return this.#traffic
    throw interruptedError()
  }

  #letGo(): Promise<void> {
    this.#traffic?.pause()
    this.#traffic = undefined
    return this.#monitor.disconnect()
  }

  #rewindTo(template: Template): Promise<void> {
    if (this.#isAbandoned) throw interruptedError()
    return this.#venue.rewind(template)
  }
}
