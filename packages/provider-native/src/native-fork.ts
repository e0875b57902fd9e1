import type { Copyable, ServerFork } from '@mayfly/provider-server'
import type { Channel, ConnectRequest, Fork, Limits, Peer, Template } from '@mayfly/wire'
import { SqlState, SUPERUSER } from '@mayfly/wire'
import { overheard } from './overheard-channel.ts'
import type { PrivateServer } from './private-server.ts'
import type { RoleRows } from './role-rows.ts'
import type { Tenant } from './roles.ts'

/** A template of the server provider's, with what else it takes to use it. */
export interface Placed {
  server: PrivateServer
  template: Copyable
  roles: RoleRows
}

/** What a fork needs of its template. */
export interface Placeable extends Template {
  /** `near` is the server of the database that the fork replaces. */
  place(isBuild: boolean, near?: PrivateServer): Promise<Placed>
  sibling(placed: Placed): Template
}

interface Running {
  placed: Placed
  tenant: Tenant
  fork: ServerFork
}

/** The server provider's fork, with its template's roles. */
export class NativeFork implements Fork {
  readonly ready: Promise<void>
  readonly #template: Placeable
  readonly #isBuild: boolean
  readonly #running: Promise<Running>
  #server: PrivateServer | undefined
  #tenant: Tenant | undefined

  constructor(template: Placeable, name: string, { isBuild = false }: Limits, replaced?: NativeFork) {
    this.#template = template
    this.#isBuild = isBuild
    this.#running = this.#start(name, replaced)
    this.ready = this.#running.then(() => {})
  }

  async connect(request: ConnectRequest, peer: Peer): Promise<Channel> {
    const { placed, tenant, fork } = await this.#running
    const user = request.startup.parameters.get('user') as string
    tenant.mention(user === SUPERUSER ? '' : user)
    const channel = await fork
      .connect(request, peer)
      .catch(async (error) => {
        if (error.code !== SqlState.invalidPassword) throw error
        await placed.server.restorePassword()
        return fork.connect(request, peer)
      })
      .catch(placed.server.fail)
    return overheard(channel, tenant)
  }

  async snapshot(detachSessions: () => Promise<void>): Promise<Template> {
    const { placed, tenant, fork } = await this.#running
    if (!tenant.isUsed) return this.#template
    const { server } = placed
    const template = await fork.snapshot(detachSessions).catch(server.fail)
    return this.#template.sibling({ server, template, roles: await server.roles.snapshot(tenant).catch(server.fail) })
  }

  async discard(): Promise<void> {
    const running = await this.#running.catch(() => undefined)
    await running?.fork.discard()
    this.#leave()
  }

  async #start(name: string, replaced: NativeFork | undefined): Promise<Running> {
    const old = replaced && (await replaced.#running.catch(() => undefined))
    if (old) old.tenant.isOpen = false
    const placed = await this.#template.place(this.#isBuild, old?.placed.server)
    const { server } = placed
    this.#server = server
    server.load++
    try {
      const tenant = await server.roles.admit(placed.roles)
      this.#tenant = tenant
      const fork = placed.template.fork(name, {}, old?.placed.server === server ? old.fork : undefined)
      await fork.ready
      return { placed, tenant, fork }
    } catch (error) {
      this.#leave()
      return server.fail(error)
    }
  }

  #leave(): void {
    const server = this.#server
    this.#server = undefined
    if (this.#tenant) this.#tenant.isOpen = false
    if (!server) return
    server.load--
    if (this.#isBuild) server.isBuilding = false
  }
}
