import { attempts, MayflyError, messageOf } from '@mayfly/base'
import { ServerState, stateOf } from './errors.ts'
import type { ServerChannel } from './server-channel.ts'

const WAIT_LIMIT_MS = 30_000
/** A client that was heard more recently may be between two steps of one exchange. */
const IDLE_MS = 100

/** Asks a client's session to give up its backend. Resolves to whether it did. */
export type LetGo = () => Promise<boolean>

/** Shares out the server's connections: when it has none left, a new one waits, and idle ones make room for it. */
export class Slots {
  /** How many this lease may have, until the server says that it is full. */
  limit = Number.POSITIVE_INFINITY
  readonly #label: string
  readonly #onFull: () => void
  readonly #holders = new Map<ServerChannel, LetGo | undefined>()
  #opening = 0

  constructor(label: string, onFull: () => void) {
    this.#label = label
    this.#onFull = onFull
  }

  /** Calls `open` until the server has room. */
  async take<T extends { channel: ServerChannel }>(open: () => Promise<T>, letGo?: LetGo): Promise<T> {
    let refusal: unknown = 'this process uses them all'
    for await (const _ of attempts(WAIT_LIMIT_MS)) {
      try {
        const opened = await this.takeIfFree(open, letGo)
        if (opened) return opened
      } catch (error) {
        if (stateOf(error) !== ServerState.tooManyConnections) throw error
        refusal = error
      }
      this.#onFull()
      await this.#makeRoom()
    }
    const message = `The server at ${this.#label} had no free connection for ${WAIT_LIMIT_MS} ms (${messageOf(refusal)}). Raise its max_connections, or run fewer tests at once.`
    throw Object.assign(new MayflyError('MAYFLY_SERVER_FULL', message), { sqlState: ServerState.tooManyConnections })
  }

  async takeIfFree<T extends { channel: ServerChannel }>(
    open: () => Promise<T>,
    letGo?: LetGo,
  ): Promise<T | undefined> {
    if (this.#holders.size + this.#opening >= this.limit) return undefined
    this.#opening++
    try {
      const opened = await open()
      this.#holders.set(opened.channel, letGo)
      opened.channel.closed.then(() => this.#holders.delete(opened.channel))
      return opened
    } finally {
      this.#opening--
    }
  }

  cutAll(): void {
    for (const channel of this.#holders.keys()) channel.cut()
  }

  async #makeRoom(): Promise<void> {
    for (const [channel, letGo] of [...this.#holders].sort(([a], [b]) => b.idleMs - a.idleMs))
      if (channel.idleMs >= IDLE_MS && (await letGo?.())) return
  }
}
