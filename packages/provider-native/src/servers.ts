/** Each database that is in use has a server to itself. Servers are used again, and only so many run at once. */
import { attempts, Queue } from '@mayfly/base'
import type { Grounds } from './grounds.ts'
import { type Image, sizeOf } from './image.ts'
import { PrivateServer } from './private-server.ts'

/** macOS has 32 segments of shared memory for all its programs, and each server takes one. */
const MAX_SERVERS = 24
const MAX_IDLE = 8
/** Up to this many stay idle for their own images, so that tests of a few templates can take turns without restarts. */
const MAX_RESERVED = 4
/** A test may be using all its databases at once, so the limit gives way after this long. */
const TURN_WAIT_MS = 500

/** A database that has a server. */
export interface Tenant {
  /** Releases its server, if its clients would miss nothing. Resolves to whether it did. */
  stepAside(): Promise<boolean>
}

export class Servers {
  readonly #grounds: Grounds
  /** The longest idle comes first. */
  readonly #idle: PrivateServer[] = []
  /** In the order in which to ask them to step aside. */
  readonly #taken = new Map<PrivateServer, Tenant | undefined>()
  readonly #waiting = new Queue()

  constructor(grounds: Grounds) {
    this.#grounds = grounds
  }

  /** Starts one ahead, for a database that may soon be used. Whoever takes it hears of a failure. */
  warmUp(image: Image): void {
    if (this.#idle.length > 0 || this.#taken.size >= MAX_SERVERS) return
    try {
      this.#idle.push(this.#create(image))
      this.#idle[0].become(image).catch(() => {})
    } catch {
      // As above.
    }
  }

  /** One that has become the image. The caller must release it. */
  async take(image: Image, name: string = image.database, tenant?: Tenant): Promise<PrivateServer> {
    const server = await this.#waiting.add(async () => {
      await this.#makeRoom()
      const chosen = this.#choose(image)
      this.#taken.set(chosen, tenant)
      return chosen
    })
    try {
      await server.become(image, name)
      return server
    } catch (error) {
      this.#taken.delete(server)
      server.remove()
      throw error
    }
  }

  /** Puts its tenant last among those to be asked. */
  noteUse(server: PrivateServer, tenant: Tenant): void {
    if (this.#taken.delete(server)) this.#taken.set(server, tenant)
  }

  release(server: PrivateServer): void {
    if (!this.#taken.delete(server)) return
    server.vacate()
    this.#idle.push(server)
    if (this.#idle.length > MAX_IDLE || this.#count > MAX_SERVERS) this.#idle.shift()?.remove()
  }

  async close(): Promise<void> {
    const all = [...this.#idle.splice(0), ...this.#taken.keys()]
    this.#taken.clear()
    await Promise.all(all.map((server) => server.remove()))
  }

  get #count(): number {
    return this.#idle.length + this.#taken.size
  }

  async #makeRoom(): Promise<void> {
    const hasRoom = (): boolean => this.#taken.size < MAX_SERVERS
    for await (const _ of attempts(this.#taken.size > MAX_SERVERS ? 0 : TURN_WAIT_MS)) {
      for (const tenant of [...this.#taken.values()]) if (hasRoom() || (await tenant?.stepAside())) return
      if (hasRoom()) return
    }
  }

  #choose(image: Image): PrivateServer {
    const idle = this.#idle
    const suiting = idle.findLastIndex((server) => server.suits(image))
    if (suiting >= 0) return idle.splice(suiting, 1)[0]
    const isCrowded = idle.length >= MAX_RESERVED || this.#count >= MAX_SERVERS
    return (isCrowded && idle.shift()) || this.#create(image)
  }

  #create(image: Image): PrivateServer {
    const grounds = this.#grounds
    try {
      return new PrivateServer(grounds, grounds.newFolder(sizeOf(image)), image)
    } catch (cause) {
      return grounds.cannotStart(cause)
    }
  }
}
