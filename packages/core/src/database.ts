import { randomUUID } from 'node:crypto'
import type { Channel, ConnectRequest, Instance, Peer, Template } from './backend.ts'
import { closedError } from './errors.ts'
import { Session, type SessionHost, type Transport } from './session/session.ts'
import { Refusal, SqlState } from './wire/messages.ts'
import type { Startup } from './wire/startup.ts'

/** A test's database and the sessions on it. It keeps its identity while a reset replaces what is behind it. */
export class Database implements SessionHost {
  readonly name: string
  readonly password: string = randomUUID().replaceAll('-', '')
  readonly #sessions = new Set<Session>()
  /** Undefined once closed. */
  #instance: Instance | undefined
  /** Connecting, resetting and taking snapshots happen one at a time, in the order asked. */
  #queue: Promise<unknown> = Promise.resolve()

  constructor(name: string, template: Template) {
    this.name = name
    this.#instance = template.fork(name)
  }

  assertOpen(): Instance {
    if (!this.#instance) throw closedError(this.name)
    return this.#instance
  }

  openSession(startup: Startup, transport: Transport): Session {
    if (!this.#instance) throw this.#closedRefusal()
    const session = new Session(this, this.#undoEscapes(startup), transport)
    this.#sessions.add(session)
    return session
  }

  connect(
    request: Omit<ConnectRequest, 'isPidTaken'>,
    peer: Peer,
    connected: (channel: Channel) => void,
  ): Promise<void> {
    const isPidTaken = (pid: number): boolean => [...this.#sessions].some((session) => session.pid === pid)
    return this.#enqueue(async (instance) => connected(await instance.connect({ ...request, isPidTaken }, peer)))
  }

  sessionEnded(session: Session): void {
    this.#sessions.delete(session)
  }

  snapshot(): Promise<Template> {
    return this.#enqueue((instance) => instance.snapshot())
  }

  async reset(template: Template): Promise<void> {
    await this.#enqueue(async (replaced) => {
      await Promise.all([...this.#sessions].map((session) => session.detach()))
      this.assertOpen()
      this.#instance = template.fork(this.name)
      await replaced.discard()
    })
    await Promise.all([...this.#sessions].map((session) => session.resumeListening()))
  }

  async close(): Promise<void> {
    const instance = this.#instance
    this.#instance = undefined
    if (this.#sessions.size > 0) {
      const refusal = this.#closedRefusal()
      for (const session of this.#sessions) session.refuse(refusal)
    }
    await instance?.discard()
  }

  #closedRefusal(): Refusal {
    return new Refusal(
      SqlState.adminShutdown,
      `terminating connection because the test database "${this.name}" was closed`,
    )
  }

  #enqueue<T>(work: (instance: Instance) => Promise<T>): Promise<T> {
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

  /** `pg` reads a URL's path with `decodeURI`, which leaves the escapes of `/`, `?`, `#` and the like in place. */
  #undoEscapes(startup: Startup): Startup {
    const asked = startup.parameters.get('database')
    if (asked === this.name || asked !== decodeURI(encodeURIComponent(this.name))) return startup
    return { ...startup, parameters: new Map(startup.parameters).set('database', this.name) }
  }
}
