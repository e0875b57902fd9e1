import type { Channel, ConnectRequest, Fork, Peer, Settings, Startup, Template } from '@mayfly/wire'
import { Refusal } from '@mayfly/wire'
import { createdName } from './created-database.ts'
import { ServerState, serverFailure } from './errors.ts'
import { type DatabaseRef, newName } from './marks.ts'
import { claimName } from './names.ts'
import type { Source } from './source.ts'
import { sourceOf } from './source.ts'
import { WorkingCopy } from './working-copy.ts'
import type { Workshop } from './workshop.ts'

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
  #copy: WorkingCopy | undefined
  /** Whether the reset that made it did. After two such resets in a row, more are likely. */
  #neededCopy = false

  constructor(workshop: Workshop, template: Copyable, name: string, replaced?: ServerFork) {
    this.#workshop = workshop
    this.#template = template
    this.#name = name
    this.ready = this.#start(replaced).catch((cause) =>
      Promise.reject(serverFailure(workshop.lease.address.label, `prepare the database "${name}"`, cause)),
    )
  }

  async connect(request: ConnectRequest, peer: Peer): Promise<Channel> {
    await this.ready
    return this.#open().connect(request, this.#destination(request.startup, request.creations), peer)
  }

  async snapshot(detachSessions: () => Promise<void>): Promise<Copyable> {
    await this.ready
    const working = this.#open()
    if (working.isUntouched) return this.#template
    const { lease, databases } = this.#workshop
    try {
      await detachSessions()
      await working.vacate()
      const source = await sourceOf(lease, working.database)
      const copy = await databases.copy(source, 'snapshot')
      return this.#template.sibling({ ...source, name: copy.name }, copy)
    } catch (cause) {
      throw serverFailure(lease.address.label, `take a snapshot of "${this.#name}"`, cause)
    }
  }

  async discard(): Promise<void> {
    await this.ready.catch(() => {})
    const copy = this.#copy
    this.#copy = undefined
    await copy?.drop()
  }

  async #start(replaced: ServerFork | undefined): Promise<void> {
    const { databases, readyCopies } = this.#workshop
    const { source } = this.#template
    const old = replaced ? replaced.#copy : undefined
    const outcome = old?.source === source ? await old.putBack() : 'needs a copy'
    if (replaced && outcome === 'done') {
      this.#copy = old
      replaced.#copy = undefined
      return
    }
    // Copies made ahead would themselves fill the log.
    this.#neededCopy = old !== undefined && outcome !== 'too much log'
    const fresh = await readyCopies.take(source, !replaced || (this.#neededCopy && replaced.#neededCopy))
    try {
      if (!old) await claimName(this.#workshop, fresh, this.#name)
      // At once, so that no other process can take the name in between. A backend that will not exit keeps the name,
      // and clients who ask for it are led to the new database under its own.
      else if (await old.vacate()) await databases.rename([old.database, newName('spent')], [fresh, old.database.name])
      this.#copy = new WorkingCopy(this.#workshop, source, fresh)
    } catch (error) {
      databases.drop(fresh)
      throw error
    }
  }

  #open(): WorkingCopy {
    if (!this.#copy) throw new Error('the database has been discarded')
    return this.#copy
  }

  /** The test's password must open none of the server's other databases. */
  #destination({ parameters }: Startup, creations: readonly string[]): string {
    const asked = parameters.get('database') || (parameters.get('user') as string)
    const { name } = this.#open().database
    if (asked === this.#name || asked === name) return name
    // A reset does not remove those that the test created.
    if (creations.some((sql) => createdName(sql) === asked)) return asked
    const problem = `database "${asked}" does not exist for this test: on a shared server, a test reaches only "${this.#name}" and the databases that it creates`
    throw new Refusal(ServerState.noSuchDatabase, problem)
  }
}
