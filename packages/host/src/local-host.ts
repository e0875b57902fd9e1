import { MayflyError, now, realTimers } from '@mayfly/base'
import type { Provider, Template } from '@mayfly/wire'
import type { Premises } from './database.ts'
import { Database } from './database.ts'
import type { Entrance } from './entrance.ts'
import { portTaken } from './entrance.ts'
import type { Host, OpenOptions } from './host.ts'
import { Lobby } from './lobby.ts'
import { asServer } from './providers.ts'

/** The last test file's database may be just about to give up its port. */
const PortWait = { limitMs: 3000, intervalMs: 50 } as const

/** Runs databases in this thread. They share a port, unless their options keep them from being told apart there. */
export class LocalHost implements Host {
  readonly provider: Provider
  /** Whether a client has come to any database that was opened with `noteVisits`. */
  visited = false
  readonly #byKey = new Map<string, Database>()
  /** By the port that was asked for, or else by whether they accept TLS. */
  readonly #lobbies = new Map<number | boolean, Lobby>()
  readonly #mayBeBlocked: boolean

  /** `mayBeBlocked`: whether the thread also runs users' code. */
  constructor(provider: Provider, { mayBeBlocked }: { mayBeBlocked: boolean }) {
    this.provider = provider
    this.#mayBeBlocked = mayBeBlocked
  }

  async open(name: string, template: Template, options: OpenOptions): Promise<Database> {
    const { lobby, entrance } = await this.#reserve(name, options)
    const listens = !(entrance instanceof MayflyError)
    const premises: Premises = {
      port: listens ? entrance.port : entrance,
      certificate: listens ? entrance.certificate : undefined,
      expectOutsiders: () => {
        if (listens && this.#mayBeBlocked) lobby.watchForBlockedThread(entrance)
      },
      visited: () => {
        if (options.noteVisits) this.visited = true
      },
      closed: ({ key }) => {
        this.#byKey.delete(key)
        this.#release(name, lobby, entrance)
      },
    }
    try {
      const database = new Database(name, template, options, premises)
      await database.ready
      this.#byKey.set(database.key, database)
      lobby.databases.set(name, database)
      return database
    } catch (error) {
      this.#release(name, lobby, entrance)
      throw error
    }
  }

  async keep(template: Template, ms: number): Promise<string | undefined> {
    return asServer(this.provider)?.keep(template, ms)
  }

  find(key: string): Database | undefined {
    return this.#byKey.get(key)
  }

  /** Where listening is forbidden, as in some sandboxes, in-process connections still work. A chosen port must be had. */
  async #reserve(name: string, options: OpenOptions): Promise<{ lobby: Lobby; entrance: Entrance | MayflyError }> {
    for (const deadline = now() + PortWait.limitMs; ; ) {
      const lobby = this.#lobbyFor(name, options)
      lobby?.databases.set(name, undefined)
      const entrance = (await lobby?.entrance) ?? portTaken(options.port as number)
      if (lobby && !(options.port && entrance instanceof MayflyError)) return { lobby, entrance }
      if (lobby) this.#release(name, lobby, entrance)
      if (now() >= deadline) throw entrance
      await new Promise((wake) => realTimers.setTimeout(wake, PortWait.intervalMs))
    }
  }

  /** Undefined if the chosen port has no room for it. */
  #lobbyFor(name: string, options: OpenOptions): Lobby | undefined {
    const { port, password, tls = false } = options
    const create = (): Lobby => new Lobby(options, (key) => this.find(key))
    if (!port && password !== undefined) return create()
    const lobby = this.#lobbies.get(port || tls) ?? create()
    this.#lobbies.set(port || tls, lobby)
    if (!lobby.databases.has(name) && lobby.tls === tls) return lobby
    return port ? undefined : create()
  }

  #release(name: string, lobby: Lobby, entrance: Entrance | MayflyError): void {
    lobby.databases.delete(name)
    // The common ones stay open for the next test.
    if (lobby.databases.size > 0 || lobby === this.#lobbies.get(lobby.tls)) return
    for (const [port, each] of this.#lobbies) if (each === lobby) this.#lobbies.delete(port)
    lobby.close(entrance)
  }
}
