import { invalidOption, MayflyError, messageOf } from '@mayfly/base'
import type { Limits, Settings } from '@mayfly/wire'
import { cannotWork, ServerState, serverFailure, stateOf } from './errors.ts'
import type { Lease } from './lease.ts'
import type { DatabaseRef } from './marks.ts'
import type { Copyable } from './server-fork.ts'
import { ServerFork } from './server-fork.ts'
import { type Source, sourceOf } from './source.ts'
import { applyTraits, setting } from './traits.ts'
import type { Workshop } from './workshop.ts'

/** What `export` gives. The database stays on the server, so it can be imported only there. */
interface Exported extends DatabaseRef {
  server: string
}

const unreachable = new FinalizationRegistry<() => void>((cleanUp) => cleanUp())

/** A database on the server that is only copied. If it is the lease's own, it is dropped once nothing refers to this. */
export class ServerTemplate implements Copyable {
  readonly source: Source
  /** None for an empty database, which is made from `template0`. */
  readonly database: DatabaseRef | undefined
  readonly #workshop: Workshop

  constructor(workshop: Workshop, source: Source, database?: DatabaseRef) {
    this.source = source
    this.database = database
    this.#workshop = workshop
    unreachable.register(this, cleanUpFor(workshop, source, database))
  }

  /** A copy, because the exporter may drop its own at any time. */
  static async import(workshop: Workshop, bytes: Buffer): Promise<ServerTemplate> {
    const { server, ...database }: Exported = JSON.parse(bytes.toString())
    if (server !== workshop.lease.address.label) throw new Error('it is on another server')
    return new ServerTemplate(workshop, await sourceOf(workshop.lease, database)).copy()
  }

  async export(): Promise<Buffer> {
    const database = this.database ?? (await this.#workshop.databases.copy(this.source, 'snapshot'))
    const exported: Exported = { ...database, server: this.#workshop.lease.address.label }
    return Buffer.from(JSON.stringify(exported))
  }

  fork(name: string, _limits: Limits, replaced?: ServerFork): ServerFork {
    return new ServerFork(this.#workshop, this, name, replaced)
  }

  sibling(source: Source, database: DatabaseRef): ServerTemplate {
    return new ServerTemplate(this.#workshop, source, database)
  }

  /** A template of the lease's own, with the same contents. */
  async copy(): Promise<ServerTemplate> {
    const database = await this.#workshop.databases.copy(this.source, 'snapshot')
    return this.sibling({ ...this.source, name: database.name }, database)
  }

  async withSettings(settings: Settings): Promise<ServerTemplate> {
    const { lease, databases } = this.#workshop
    const database = await databases.copy(this.source, 'snapshot')
    for (const [name, value] of Object.entries(settings)) {
      await applyTraits(lease, database.name, [setting(name, value)]).catch((cause) => {
        databases.drop(database)
        throw settingFailure(lease, name, cause)
      })
    }
    return this.sibling(await sourceOf(lease, database), database)
  }
}

/** Apart from the class, so that the function does not refer to the template. */
function cleanUpFor({ databases, readyCopies }: Workshop, source: Source, database?: DatabaseRef): () => void {
  return () => {
    readyCopies.forget(source)
    if (database) databases.drop(database)
  }
}

function settingFailure({ address }: Lease, name: string, cause: unknown): MayflyError {
  const state = stateOf(cause)
  if (!state) return serverFailure(address.label, `set "${name}"`, cause)
  if (state === ServerState.cannotChangeSetting)
    return new MayflyError('MAYFLY_SERVER_UNSUPPORTED', cannotWork(`The server-wide setting "${name}"`))
  if (state !== ServerState.insufficientPrivilege)
    return invalidOption('settings', `was refused by the server: ${messageOf(cause)}`, cause)
  const message = `The role "${address.user}" may not give a database the setting "${name}". Use a superuser, or GRANT SET ON PARAMETER to that role.`
  return new MayflyError('MAYFLY_SERVER_PRIVILEGE', message, { cause })
}
