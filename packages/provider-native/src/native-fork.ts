import { Queue } from '@mayfly/base'
import type { Channel, ConnectRequest, Fork, Peer, Template } from '@mayfly/wire'
import type { Image } from './image.ts'
import type { PrivateServer } from './private-server.ts'
import type { Servers, Tenant } from './servers.ts'

/** What a fork needs of its template. */
export interface Frozen extends Template {
  readonly image: Image
  sibling(image: Image): Template
}

/** A test's database. It takes a server when a client first connects, and hands that on at each reset. */
export class NativeFork implements Fork, Tenant {
  readonly ready: Promise<void>
  readonly #servers: Servers
  readonly #template: Frozen
  readonly #name: string
  readonly #queue = new Queue()
  /** What it holds while it has no server. */
  #image: Image
  #server: PrivateServer | undefined

  constructor(servers: Servers, template: Frozen, name: string, replaced?: NativeFork) {
    this.#servers = servers
    this.#template = template
    this.#name = name
    this.#image = template.image
    if (!replaced) servers.warmUp(template.image)
    this.ready = this.#queue.add(async () => replaced && this.#succeed(replaced))
  }

  connect(request: ConnectRequest, peer: Peer): Promise<Channel> {
    return this.#queue.add(async () => {
      this.#server ??= await this.#servers.take({ image: this.#image, name: this.#name, next: request.startup }, this)
      this.#servers.noteUse(this.#server, this)
      return this.#server.running.connect(request, peer)
    })
  }

  snapshot(detachSessions: () => Promise<void>): Promise<Template> {
    return this.#queue.add(async () => {
      const image = (await this.#server?.freeze(detachSessions)) ?? this.#image
      return image === this.#template.image ? this.#template : this.#template.sibling(image)
    })
  }

  async stepAside(): Promise<boolean> {
    const server = this.#server
    if (!server || this.#queue.length > 0) return false
    const leave = async (): Promise<boolean> => {
      if (!(await server.running.backends.letGo())) return false
      this.#image = await server.freeze(async () => {})
      this.#release()
      return true
    }
    return this.#queue.add(leave).catch(() => false)
  }

  discard(): Promise<void> {
    return this.#queue.add(async () => this.#release())
  }

  async #succeed(replaced: NativeFork): Promise<void> {
    const used = await replaced.#queue.add(async () => {
      const server = replaced.#server
      replaced.#server = undefined
      return server
    })
    const goal = { image: this.#image, name: this.#name }
    if (used) this.#server = await this.#servers.exchange(used, goal, this)
  }

  #release(): void {
    if (this.#server) this.#servers.release(this.#server)
    this.#server = undefined
  }
}
