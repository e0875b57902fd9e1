import type { Fork, Settings, Template } from '@mayfly/wire'
import { BlockingLink } from './blocking-link.ts'
import type { HostService, TemplateId } from './host-service.ts'
import type { HostAddress, Link } from './link.ts'

type Result<Method extends keyof HostService> = Awaited<ReturnType<HostService[Method]>>

/** The calling side of a `HostService`. */
export class HostClient {
  readonly link: Link
  readonly lost: Promise<void>
  readonly blockingLink: BlockingLink
  readonly #unused = new FinalizationRegistry<TemplateId>((id) =>
    this.link.call('dropTemplate', [id], false).catch(() => {}),
  )

  protected constructor(address: HostAddress, link: Link) {
    this.link = link
    this.lost = link.lost
    this.blockingLink = new BlockingLink(address)
  }

  call<Method extends keyof HostService>(
    method: Method,
    ...args: Parameters<HostService[Method]>
  ): Promise<Result<Method>> {
    return this.link.call(method, args) as Promise<Result<Method>>
  }

  template(id: TemplateId): Template {
    const template = new RemoteTemplate(this, id)
    this.#unused.register(template, id)
    return template
  }
}

class RemoteTemplate implements Template {
  readonly id: TemplateId
  readonly #host: HostClient

  constructor(host: HostClient, id: TemplateId) {
    this.id = id
    this.#host = host
  }

  fork(): Fork {
    throw new Error('only its own host can fork a template')
  }

  async withSettings(settings: Settings): Promise<Template> {
    return this.#host.template(await this.#host.call('withSettings', this.id, settings))
  }

  async withExtensions(files: Readonly<Record<string, string>>): Promise<Template> {
    return this.#host.template(await this.#host.call('withExtensions', this.id, files))
  }

  export(): Promise<Buffer> {
    return this.#host.call('exportTemplate', this.id)
  }
}

export function idOf(template: Template): TemplateId {
  return (template as RemoteTemplate).id
}
