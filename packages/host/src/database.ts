import { randomUUID } from 'node:crypto'
import type { MayflyError } from '@mayfly/base'
import { closedError } from '@mayfly/base'
import type { Session, SessionOwner, Transport } from '@mayfly/session'
import { Instruments } from '@mayfly/session'
import type { Fork, Limits, Template } from '@mayfly/wire'
import { isSetUp, Refusal, SqlState, type Startup } from '@mayfly/wire'
import type { CloseOptions, HostedDatabase } from './host.ts'
import { SessionGroup } from './session-group.ts'

/** What a database needs of its host. */
export interface Premises {
  port: number | MayflyError
  expectOutsiders(): void
  closed(database: Database): void
}

/** A test's database. It keeps its name, password and sessions while a reset replaces what is behind it. */
export class Database implements HostedDatabase {
  readonly name: string
  readonly password: string = randomUUID().replaceAll('-', '')
  readonly instruments = new Instruments((read) => this.assertOpen().useClock(read))
  readonly #limits: Limits
  readonly #premises: Premises
  readonly #sessions: SessionGroup
  /** Undefined once closed. */
  #fork: Fork | undefined
  /** Connecting, resetting and taking snapshots happen one at a time, in the order asked. */
  #queue: Promise<unknown> = Promise.resolve()

  constructor(name: string, template: Template, limits: Limits, premises: Premises) {
    this.name = name
    this.#limits = limits
    this.#premises = premises
    this.#fork = template.fork(name, limits)
    this.#sessions = new SessionGroup(name, { connect: this.#connect, instruments: this.instruments })
  }

  get port(): number | MayflyError {
    return this.#premises.port
  }

  /** Rejects if the copy could not be made. */
  get ready(): Promise<void> | undefined {
    return this.#fork?.ready
  }

  get isOpen(): boolean {
    return this.#fork !== undefined
  }

  assertOpen(): Fork {
    if (!this.#fork) throw closedError(this.name)
    return this.#fork
  }

  expectOutsiders(): void {
    this.#premises.expectOutsiders()
  }

  openSession(startup: Startup, transport: Transport): Session {
    if (!isSetUp(startup) && this.instruments.refusesConnection()) {
      throw new Refusal(SqlState.cannotConnectNow, 'the database system is not accepting connections (injected fault)')
    }
    return this.#sessions.open(startup, transport)
  }

  cancel(pid: number, secret: number): void {
    this.#sessions.cancel(pid, secret)
  }

  async snapshot(): Promise<Template> {
    try {
      return await this.#enqueue((fork) => fork.snapshot(() => this.#sessions.detach('copied')))
    } finally {
      await this.#sessions.resumeListening()
    }
  }

  async reset(template: Template): Promise<void> {
    this.instruments.disarm()
    await this.#enqueue(async (replaced) => {
      await this.#sessions.detach('reset')
      this.assertOpen()
      this.#fork = template.fork(this.name, this.#limits, replaced)
      this.instruments.reset()
      try {
        await this.ready
      } finally {
        await replaced.discard()
      }
    })
    await this.#sessions.resumeListening()
  }

  async close(options: CloseOptions = {}): Promise<void> {
    const fork = this.#fork
    if (!fork) return
    this.#fork = undefined
    this.#premises.closed(this)
    this.#sessions.close(options)
    this.instruments.disarm()
    await fork.discard()
  }

  readonly #connect: SessionOwner['connect'] = async (request, peer, connected) => {
    const isPidTaken = (pid: number): boolean => this.#sessions.all.some((session) => session.pid === pid)
    const { creations } = this.#sessions
    if (!this.#fork) throw this.#sessions.closedRefusal()
    await this.#enqueue(async (fork) => connected(await fork.connect({ ...request, isPidTaken, creations }, peer)))
  }

  #enqueue<T>(work: (fork: Fork) => Promise<T>): Promise<T> {
    const result = this.#queue
      .then(() => work(this.assertOpen()))
      .catch((error) => {
        // Whatever a close in the middle caused, the close is what the caller needs to hear of.
        this.assertOpen()
        throw error
      })
    this.#queue = result.catch(() => {})
    return result
  }
}
