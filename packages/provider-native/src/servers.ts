/** Each database that is in use has a server to itself. Servers are used again, and only so many run at once. */
import { attempts, Queue } from '@mayfly/base'
import type { Grounds } from './grounds.ts'
import { type Image, sizeOf } from './image.ts'
import { PrivateServer } from './private-server.ts'
import type { Goal } from './put-back.ts'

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
  readonly #restartedFor = new WeakSet<Image>()

  constructor(grounds: Grounds) {
    this.#grounds = grounds
  }

  /** Starts one ahead, for a database that may soon be used. */
  warmUp(image: Image): void {
    if (this.#idle.length === 0) this.#addIdle(image, image.database)
  }

  /** One that equals the image. The caller must release it. */
  async take(goal: Goal, tenant?: Tenant): Promise<PrivateServer> {
    const server = await this.#waiting.add(async () => {
      await this.#makeRoom()
      const chosen = this.#choose(goal.image)
      this.#taken.set(chosen, tenant)
      return chosen
    })
    return this.exchange(server, goal, tenant)
  }

  /**
   * Gives that server, or another, equal to the image. Tests that keep needing restarts take turns on two servers, so
   * that one restarts while the other works. After a failure, the caller has none.
   */
  async exchange(used: PrivateServer, goal: Goal, tenant?: Tenant): Promise<PrivateServer> {
    const { image, name } = goal
    let server = used
    this.noteUse(server, tenant)
    try {
      if (await server.putBack(goal)) return server
      const canWait = server.isSelfContained
      const other = canWait ? this.#takeSuiting(image) : undefined
      if (other) {
        this.#taken.delete(used)
        this.#rest(used, image, name)
        this.#taken.set(other, tenant)
        server = other
        if (await server.putBack(goal)) return server
      }
      await server.restart(image, name)
      if (canWait && !other && this.#restartedFor.has(image)) this.#addIdle(image, name)
      if (canWait) this.#restartedFor.add(image)
      return server
    } catch (error) {
      this.#taken.delete(server)
      server.remove()
      throw error
    }
  }

  /** Puts its tenant last among those to be asked. */
  noteUse(server: PrivateServer, tenant: Tenant | undefined): void {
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
    const isCrowded = idle.length >= MAX_RESERVED || this.#count >= MAX_SERVERS
    return this.#takeSuiting(image) ?? ((isCrowded && idle.shift()) || this.#create(image))
  }

  /** The one that has had longest to get ready. */
  #takeSuiting(image: Image): PrivateServer | undefined {
    const index = this.#idle.findIndex((server) => server.suits(image))
    return index < 0 ? undefined : this.#idle.splice(index, 1)[0]
  }

  #addIdle(image: Image, name: string): void {
    if (this.#idle.length >= MAX_IDLE || this.#count >= MAX_SERVERS) return
    try {
      this.#rest(this.#create(image), image, name)
    } catch {
      // Whoever needs a server hears of it.
    }
  }

  /** Whoever takes it tries again after a failure. */
  #rest(server: PrivateServer, image: Image, name: string): void {
    this.#idle.push(server)
    server.restart(image, name).catch(() => {})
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
