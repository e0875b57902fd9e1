import { realTimers } from '@mayfly/base'
import type { Channel, ConnectRequest, Fork, Peer, Settings, Startup, Template } from '@mayfly/wire'
import { Refusal } from '@mayfly/wire'
import { logInClient } from './client-login.ts'
import { createdName } from './created-database.ts'
import { ServerState, serverFailure } from './errors.ts'
import { type DatabaseRef, newName } from './marks.ts'
import { claimName } from './names.ts'
import type { ServerChannel } from './server-channel.ts'
import type { Source } from './source.ts'
import { sourceOf } from './source.ts'
import type { Workshop } from './workshop.ts'

/** How long backends get to exit by themselves, which saves the server's log a line for each. */
const EXIT_GRACE_MS = 50
/** A notification may reach one connection just after another has had its answer, and Node must still be running. */
const LINGER_MS = 100

/** What a fork needs of its template. */
export interface Copyable extends Template<ServerFork> {
  readonly source: Source
  /** Makes a template of another database on the same server. */
  sibling(source: Source, database: DatabaseRef): Copyable
  withSettings(settings: Settings): Promise<Copyable>
}

/** A test's database on the server. */
export class ServerFork implements Fork {
  readonly ready: Promise<void>
  readonly #workshop: Workshop
  readonly #template: Copyable
  readonly #name: string
  readonly #channels = new Set<ServerChannel>()
  #database: DatabaseRef | undefined
  /** Until a client connects, it equals its template. */
  #isUntouched = true
  #linger: NodeJS.Timeout | undefined

  constructor(workshop: Workshop, template: Copyable, name: string, replaced?: ServerFork) {
    this.#workshop = workshop
    this.#template = template
    this.#name = name
    this.ready = this.#start(replaced).catch((cause) =>
      Promise.reject(serverFailure(workshop.lease.address.label, `prepare the database "${name}"`, cause)),
    )
  }

  async connect({ startup, creations, letGo }: ConnectRequest, peer: Peer): Promise<Channel> {
    await this.ready
    this.#isUntouched = false
    const { channel, greeting } = await logInClient(
      this.#workshop.lease,
      startup,
      this.#destination(startup, creations),
      letGo,
    )
    this.#channels.add(channel)
    channel.closed.then(() => this.#channels.delete(channel))
    channel.onAnswered = this.#answered
    channel.setPeer(peer)
    channel.deliver(greeting)
    return channel
  }

  async snapshot(detachSessions: () => Promise<void>): Promise<Copyable> {
    await this.ready
    if (this.#isUntouched) return this.#template
    const { lease, databases } = this.#workshop
    const database = this.#open()
    try {
      await detachSessions()
      await this.#vacate(database)
      const source = await sourceOf(lease, database)
      const copy = await databases.copy(source, 'snapshot')
      return this.#template.sibling({ ...source, name: copy.name }, copy)
    } catch (cause) {
      throw serverFailure(lease.address.label, `take a snapshot of "${this.#name}"`, cause)
    }
  }

  async discard(): Promise<void> {
    await this.ready.catch(() => {})
    const database = this.#database
    this.#database = undefined
    await this.#closeChannels()
    if (database) await this.#workshop.databases.drop(database)
  }

  async #start(replaced: ServerFork | undefined): Promise<void> {
    const { databases, readyCopies } = this.#workshop
    const old = replaced ? replaced.#database : undefined
    if (replaced && old && replaced.#isUntouched && replaced.#template === this.#template) {
      this.#database = old
      replaced.#database = undefined
      return
    }
    const fresh = await readyCopies.take(this.#template.source)
    try {
      if (!replaced || !old) await claimName(this.#workshop, fresh, this.#name)
      // At once, so that no other process can take the name in between. A backend that will not exit keeps the name,
      // and clients who ask for it are led to the new database under its own.
      else if (await replaced.#vacate(old)) await databases.rename([old, newName('spent')], [fresh, old.name])
      this.#database = fresh
    } catch (error) {
      databases.drop(fresh)
      throw error
    }
  }

  #open(): DatabaseRef {
    if (!this.#database) throw new Error('the database has been discarded')
    return this.#database
  }

  /** The test's password must open none of the server's other databases. */
  #destination({ parameters }: Startup, creations: readonly string[]): string {
    const asked = parameters.get('database') || (parameters.get('user') as string)
    const { name } = this.#open()
    if (asked === this.#name || asked === name) return name
    // A reset does not remove those that the test created.
    if (creations.some((sql) => createdName(sql) === asked)) return asked
    const problem = `database "${asked}" does not exist for this test: on a shared server, a test reaches only "${this.#name}" and the databases that it creates`
    throw new Refusal(ServerState.noSuchDatabase, problem)
  }

  readonly #answered = (): void => {
    realTimers.clearTimeout(this.#linger)
    if (this.#channels.size > 1) this.#linger = realTimers.setTimeout(() => {}, LINGER_MS)
  }

  async #vacate(database: DatabaseRef): Promise<boolean> {
    await this.#closeChannels()
    return this.#workshop.databases.evict(database)
  }

  /** Their sessions have let go of them by now. */
  async #closeChannels(): Promise<void> {
    realTimers.clearTimeout(this.#linger)
    const channels = [...this.#channels]
    const timer = realTimers.setTimeout(() => {
      for (const channel of channels) channel.cut()
    }, EXIT_GRACE_MS)
    await Promise.all(channels.map(({ closed }) => closed))
    realTimers.clearTimeout(timer)
  }
}
