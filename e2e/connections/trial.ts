import { setImmediate, setTimeout } from 'node:timers/promises'
import { databaseOf } from '@mayfly/core'
import type { Step } from './sequence.ts'
import type { Tap } from './tap.ts'
import { Visitor } from './visitor.ts'

/** What a client may hear that it would not from a server, as the manual says. */
const INTERRUPTED = ['57014', '25P02']
/** The second is for a login that comes too late: the password has gone with its database. */
const CLOSED = ['FATAL 57P01', 'FATAL 28P01']
/** A server says the same to a client that says goodbye in place of its password. */
export const NO_PASSWORD = 'FATAL 08P01'

/** What each driver got from native PostgreSQL: the outcome of each piece of work, and the errors on the wire. */
export type Reference = Record<string, Record<string, { outcome: string; errors: string[] }>>

interface Client {
  driver: string
  visitor: Visitor
  working: Promise<unknown>
  /** It left with work unfinished or without a goodbye. On a server too, what its driver then reports is a race. */
  isAbrupt: boolean
}

/** One run of a sequence on a database, and what happened beside each piece of work. */
export class Trial {
  readonly #db
  readonly #snapshotsInterrupt: boolean
  readonly #clients: Client[] = []
  readonly #pending: Array<Promise<unknown>> = []
  readonly #failures: string[] = []
  #interruptions = 0
  /** Jobs that were under way during a reset, and those whose connection was taken from under them. */
  readonly #interrupted = new Set<object>()
  readonly #cutOff = new Set<object>()
  #close: { quietly: boolean; gone: Set<Tap>; stayed: Set<Client> } | undefined

  constructor(db, snapshotsInterrupt: boolean) {
    this.#db = db
    this.#snapshotsInterrupt = snapshotsInterrupt
  }

  get openConnections(): number {
    return this.#taps.filter(({ isClosed }) => !isClosed).length
  }

  get isClosed(): boolean {
    return this.#close !== undefined
  }

  /** Resolves once all that must finish has. */
  async run(steps: Step[]): Promise<void> {
    const { config } = this.#db
    const configs = { config, url: { ...config, stream: undefined } }
    for (const step of steps) {
      const doing = this.#begin(step, configs)
      if (step.awaited) await doing
      await pause(...step.pause)
    }
    await Promise.all(this.#pending)
  }

  /** A sentence for each thing that a server would not have done. */
  differencesFrom(reference: Reference): string[] {
    const differences = this.#clients.flatMap((client, index) =>
      [...this.#judge(client, reference[client.driver])].map((text) => `client ${index} ${text}`),
    )
    return [...this.#failures, ...differences]
  }

  get #taps(): Tap[] {
    return this.#clients.flatMap((client) => client.visitor.taps)
  }

  get #unfinished(): object[] {
    return this.#clients.flatMap((client) => client.visitor.unfinished)
  }

  #begin(step: Step, configs): Promise<unknown> | undefined {
    switch (step.kind) {
      case 'open': {
        const visitor = new Visitor(step.driver, configs[step.way])
        this.#clients[step.client] = { driver: step.driver, visitor, working: Promise.resolve(), isAbrupt: false }
        return undefined
      }
      case 'work':
        return this.#work(this.#clients[step.client], step.work)
      case 'leave':
        return this.#leave(this.#clients[step.client], step)
      case 'reset':
      case 'snapshot':
        return this.#keep(this.#interrupt(step.kind))
      default:
        return this.#keep(this.#closeDatabase(step.kind === 'quiet close'))
    }
  }

  #keep(work: Promise<unknown>): Promise<unknown> {
    this.#pending.push(work)
    return work
  }

  #work(client: Client, work: string): Promise<void> {
    const doing = client.visitor.do(work)
    const job = client.visitor.jobs.at(-1)
    if (this.#interruptions > 0) this.#interrupted.add(job)
    if (this.#close) this.#cutOff.add(job)
    client.working = Promise.all([client.working, doing])
    return doing
  }

  #leave(client: Client, { how, waitsForWork }): Promise<unknown> | undefined {
    const { visitor } = client
    const leave = (): Promise<void> => {
      client.isAbrupt = how !== 'end' || visitor.unfinished.length > 0
      for (const job of visitor.unfinished) this.#cutOff.add(job)
      return visitor.leave(how)
    }
    if (waitsForWork) return this.#keep(client.working.then(leave))
    const leaving = leave()
    // A driver that is ended with work in its queue may never settle either, whatever the server does.
    return client.isAbrupt ? undefined : this.#keep(leaving)
  }

  async #interrupt(kind: 'reset' | 'snapshot'): Promise<void> {
    const interrupts = Number(kind === 'reset' || this.#snapshotsInterrupt)
    this.#interruptions += interrupts
    if (interrupts) for (const job of this.#unfinished) this.#interrupted.add(job)
    await this.#db[kind]().catch((error) => {
      if (!this.#close || error.code !== 'MAYFLY_CLOSED') this.#failures.push(`the ${kind} failed: ${error.stack}`)
    })
    this.#interruptions -= interrupts
  }

  #closeDatabase(quietly: boolean): Promise<void> {
    for (const job of this.#unfinished) this.#cutOff.add(job)
    const gone = new Set(this.#taps.filter((tap) => tap.saidGoodbye))
    const left = ({ visitor }: Client): boolean => visitor.taps.length > 0 && visitor.taps.every((tap) => gone.has(tap))
    this.#close = { quietly, gone, stayed: new Set(this.#clients.filter((client) => !left(client))) }
    return databaseOf(this.#db).close({ quietly })
  }

  *#judge(client: Client, reference: Reference[string]): Iterable<string> {
    const { jobs, taps, emitted } = client.visitor
    const close = this.#close
    for (const job of jobs) {
      if (this.#cutOff.has(job) || job.outcome === reference[job.work].outcome) continue
      if (!this.#interrupted.has(job) || !INTERRUPTED.includes(job.outcome))
        yield `got ${job.outcome} for "${job.work}"`
    }
    const expected = jobs.flatMap((job) => [
      ...reference[job.work].errors,
      ...(this.#interrupted.has(job) ? INTERRUPTED : []),
    ])
    for (const tap of taps) {
      const isToldUnasked = close && !close.quietly && !close.gone.has(tap)
      for (const { error, wasWaiting } of tap.errors) {
        const isOfClose = close && CLOSED.includes(error) && (wasWaiting || isToldUnasked)
        const isOfLogin = tap.brokeOffLogin && error === NO_PASSWORD
        if (!isOfClose && !isOfLogin && !expected.includes(error)) yield `was told ${error}`
      }
      if (!close && !client.isAbrupt && tap.wasDismissed) yield 'had a connection closed on it'
    }
    const mayNotice = close && (close.quietly ? jobs.some((job) => this.#cutOff.has(job)) : close.stayed.has(client))
    const wasRefused = taps.some((tap) => tap.isWaiting)
    if (!client.isAbrupt && !mayNotice && !wasRefused) yield* emitted.map((message) => `emitted "${message}"`)
  }
}

async function pause(count: number, unit: Step['pause'][1]): Promise<void> {
  if (unit === 'ms') await setTimeout(count)
  else for (let done = 0; done < count; done++) await (unit === 'turns' ? setImmediate() : undefined)
}
