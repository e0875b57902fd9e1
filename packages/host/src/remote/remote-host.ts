import { randomUUID } from 'node:crypto'
import { BUILD_WAIT_MINUTES, MS_PER_MINUTE, within } from '@mayfly/base'
import type { Provider, Template } from '@mayfly/wire'
import type { Host, OpenOptions } from '../host.ts'
import { HostClient, idOf } from './host-client.ts'
import type { TemplateId } from './host-service.ts'
import type { HostAddress, Link } from './link.ts'
import { openLink } from './link.ts'
import { RemoteDatabase } from './remote-database.ts'

/** A host in another thread or process. */
export class RemoteHost extends HostClient implements Host {
  readonly address: HostAddress

  private constructor(address: HostAddress, link: Link) {
    super(address, link)
    this.address = address
  }

  static async connect(address: HostAddress, silenceLimitMs?: number): Promise<RemoteHost> {
    return new RemoteHost(address, await openLink(address, silenceLimitMs))
  }

  readonly provider: Provider = {
    emptyTemplate: async (locale) => this.template(await this.call('emptyTemplate', locale)),
    importTemplate: async (bytes) => this.template(await this.call('importTemplate', bytes)),
    openSaved: async (path, key) => this.template(await this.call('openSaved', path, key)),
    sharedTemplate: async (key, build) => {
      const buildId = randomUUID()
      const found = await within(BUILD_WAIT_MINUTES * MS_PER_MINUTE, this.call('sharedTemplate', key, buildId))
      if (found) return this.template(found)
      const built = await build().catch((error) => this.call('finishBuild', buildId).then(() => Promise.reject(error)))
      return this.template((await this.call('finishBuild', buildId, idOf(built))) as TemplateId)
    },
  }

  /** A `lasting` database stays open after this process has gone. */
  async open(
    name: string,
    template: Template,
    options: OpenOptions,
    lasting: boolean = false,
  ): Promise<RemoteDatabase> {
    return new RemoteDatabase(this, await this.call('open', name, idOf(template), options, lasting))
  }

  keep(template: Template, ms: number): Promise<string | undefined> {
    return this.call('keep', idOf(template), ms)
  }

  /** Blocks, for it is called as the process exits. */
  closeProvider(): void {
    try {
      this.blockingLink.call('closeProvider', [])
    } catch {
      // That must not change how the process ends.
    }
  }
}
