import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { connect } from 'node:net'
import type { Backend, Instance, Limits, Settings, Template } from '../backend.ts'
import type { Host } from '../host/host.ts'
import { LOOPBACK } from '../host/listener.ts'
import { BlockingLink } from './blocking-link.ts'
import type { HostService, TemplateId } from './host-service.ts'
import { hostLost, Link } from './link.ts'
import { RemoteDatabase } from './remote-database.ts'

export interface HostAddress {
  port: number
  token: string
}

type Result<Method extends keyof HostService> = Awaited<ReturnType<HostService[Method]>>

export async function openLink({ port, token }: HostAddress): Promise<Link> {
  const socket = connect({ host: LOOPBACK, port, noDelay: true })
  await once(socket, 'connect').catch((cause) => Promise.reject(hostLost(cause)))
  socket.write(token)
  return new Link(socket)
}

/** A host in another thread or process. */
export class RemoteHost implements Host {
  readonly address: HostAddress
  readonly link: Link
  readonly blockingLink: BlockingLink
  readonly #unused = new FinalizationRegistry<TemplateId>((id) =>
    this.link.call('dropTemplate', [id], false).catch(() => {}),
  )

  private constructor(address: HostAddress, link: Link) {
    this.address = address
    this.link = link
    this.blockingLink = new BlockingLink(address)
  }

  static async connect(address: HostAddress): Promise<RemoteHost> {
    return new RemoteHost(address, await openLink(address))
  }

  readonly backend: Backend = {
    emptyTemplate: async (locale) => this.template(await this.call('emptyTemplate', locale)),
    importTemplate: async (bytes) => this.template(await this.call('importTemplate', bytes)),
    keep: (template, ms) => this.call('keep', idOf(template), ms),
    sharedTemplate: async (key, build) => {
      const buildId = randomUUID()
      const found = await this.call('sharedTemplate', key, buildId)
      if (found) return this.template(found)
      const built = await build().catch((error) => this.call('finishBuild', buildId).then(() => Promise.reject(error)))
      return this.template((await this.call('finishBuild', buildId, idOf(built))) as TemplateId)
    },
  }

  /** A `lasting` database stays open after this process has gone. */
  async open(name: string, template: Template, limits: Limits, lasting: boolean = false): Promise<RemoteDatabase> {
    const { password, port } = await this.call('open', name, idOf(template), limits, lasting)
    return new RemoteDatabase(this, { name, password }, port)
  }

  /** Blocks, for it is called as the process exits. */
  closeBackend(): void {
    try {
      this.blockingLink.call('closeBackend', [])
    } catch {
      // That must not change how the process ends.
    }
  }

  call<Method extends keyof HostService>(
    method: Method,
    ...args: Parameters<HostService[Method]>
  ): Promise<Result<Method>> {
    return this.link.call(method, args) as Promise<Result<Method>>
  }

  template(id: TemplateId): RemoteTemplate {
    const template = new RemoteTemplate(this, id)
    this.#unused.register(template, id)
    return template
  }
}

class RemoteTemplate implements Template {
  readonly id: TemplateId
  readonly #host: RemoteHost

  constructor(host: RemoteHost, id: TemplateId) {
    this.id = id
    this.#host = host
  }

  fork(): Instance {
    throw new Error('only its own host can fork a template')
  }

  async withSettings(settings: Settings): Promise<Template> {
    return this.#host.template(await this.#host.call('withSettings', this.id, settings))
  }

  export(): Promise<Buffer> {
    return this.#host.call('exportTemplate', this.id)
  }
}

export function idOf(template: Template): TemplateId {
  return (template as RemoteTemplate).id
}
