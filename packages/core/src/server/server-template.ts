import { MayflyError } from '@mayfly/migrations'
import type { Instance, Limits, Settings, Template } from '../backend.ts'
import { invalidOption, messageOf } from '../errors.ts'
import { ServerState, serverFailure, stateOf, unsupported } from './errors.ts'
import type { DatabaseRef } from './marks.ts'
import type { OwnedDatabases } from './owned-databases.ts'
import type { Run } from './run.ts'
import { ServerInstance } from './server-instance.ts'
import { type Source, sourceOf } from './source.ts'
import type { Spares } from './spares.ts'
import { applyTraits, setting } from './traits.ts'

/** What the templates and instances of one run share. */
export interface Workshop {
  run: Run
  databases: OwnedDatabases
  spares: Spares
}

/** What `export` gives. The database stays on the server, so it can be imported only there. */
interface Exported extends DatabaseRef {
  server: string
}

const unreachable = new FinalizationRegistry<() => void>((cleanUp) => cleanUp())

/** A database on the server that is only copied. If it is the run's own, it is dropped once nothing refers to this. */
export class ServerTemplate implements Template {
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
    if (server !== workshop.run.address.label) throw new Error('it is on another server')
    return new ServerTemplate(workshop, await sourceOf(workshop.run, database)).copy()
  }

  async export(): Promise<Buffer> {
    const database = this.database ?? (await this.#workshop.databases.copy(this.source, 'snapshot'))
    const exported: Exported = { ...database, server: this.#workshop.run.address.label }
    return Buffer.from(JSON.stringify(exported))
  }

  fork(name: string, limits: Limits, replaced?: Instance): Instance {
    if (limits.maxSize !== undefined) throw unsupported('The option "maxSize"')
    return new ServerInstance(this.#workshop, this, name, replaced as ServerInstance | undefined)
  }

  /** A template of the run's own, with the same contents. */
  async copy(): Promise<ServerTemplate> {
    const database = await this.#workshop.databases.copy(this.source, 'snapshot')
    return new ServerTemplate(this.#workshop, { ...this.source, name: database.name }, database)
  }

  async withSettings(settings: Settings): Promise<Template> {
    const { run, databases } = this.#workshop
    const database = await databases.copy(this.source, 'snapshot')
    for (const [name, value] of Object.entries(settings)) {
      await applyTraits(run, database.name, [setting(name, value)]).catch((cause) => {
        databases.drop(database)
        throw settingFailure(run, name, cause)
      })
    }
    return new ServerTemplate(this.#workshop, await sourceOf(run, database), database)
  }
}

/** Apart from the class, so that the function does not refer to the template. */
function cleanUpFor({ databases, spares }: Workshop, source: Source, database?: DatabaseRef): () => void {
  return () => {
    spares.forget(source)
    if (database) databases.drop(database)
  }
}

function settingFailure({ address }: Run, name: string, cause: unknown): MayflyError {
  const state = stateOf(cause)
  if (!state) return serverFailure(address.label, `set "${name}"`, cause)
  if (state === ServerState.cannotChangeSetting) return unsupported(`The server-wide setting "${name}"`)
  if (state !== ServerState.insufficientPrivilege)
    return invalidOption('settings', `was refused by the server: ${messageOf(cause)}`, cause)
  const message = `The role "${address.user}" may not give a database the setting "${name}". Use a superuser, or GRANT SET ON PARAMETER to that role.`
  return new MayflyError('MAYFLY_SERVER_PRIVILEGE', message, { cause })
}
