import { now, realTimers } from '@mayfly/base'
import type { Channel, ConnectRequest, Peer } from '@mayfly/wire'
import {
  backendKeyData,
  crashRefusal,
  Framer,
  InternalClient,
  isSetUp,
  Refusal,
  Request,
  SqlState,
  type Startup,
} from '@mayfly/wire'
import { issueCancelKey, revokeCancelKey } from './cancel-keys.ts'
import { Conversation } from './conversation.ts'
import { Gate } from './gate.ts'
import type { Instruments } from './instruments/instruments.ts'
import { type Interruption, type Loss, runningStatement } from './instruments/losses.ts'
import { IS_REPLACEABLE } from './session-state.ts'

/** How long a running statement may go on before it is cancelled, and then before its session is ended. */
const FINISH_GRACE_MS: Record<Interruption, number> = { reset: 100, copied: 1000 }
const CANCEL_GRACE_MS = 1000
/** A transaction that a reset cut short stays open as a failed one, so that the rest of it cannot commit alone. */
const FAILED_TRANSACTION = 'begin; select 1 / 0'

/** The client's side of a session: an in-process stream or a socket. */
export interface Transport {
  /** Returns false when the client has enough for now; the transport later calls `Session.resume`. */
  send(bytes: Buffer): boolean
  /** The session has room again, after a `write` that returned false. */
  drain(): void
  /** With a refusal, the client is yet to be told it. */
  end(refusal?: Refusal): void
}

/** The part of a request for a backend that its session knows. */
export type SessionRequest = Pick<ConnectRequest, 'startup' | 'pid' | 'letGo'>

/** What a session needs of its database. */
export interface SessionOwner {
  /** Waits for any reset to finish, and calls `connected` before the next can begin. */
  connect(request: SessionRequest, peer: Peer, connected: (channel: Channel) => void): Promise<void>
  createdDatabase(sql: string): void
  sessionEnded(session: Session): void
  /** None where the session only passes bytes on to the host that has them. */
  instruments?: Instruments
}

/**
 * One client's connection. It passes bytes between the client and a backend, and outlives that backend: at a reset it
 * lets go, and on the client's next message it starts a backend in the new database and restores the session there.
 */
export class Session {
  readonly #owner: SessionOwner
  readonly #startup: Startup
  readonly #transport: Transport
  readonly #conversation: Conversation
  readonly #gate: Gate
  readonly #requests = new Framer()
  readonly #responses = new Framer()
  /** `held` while the backend is not the client's to use, or is on its way; `detached` when there is none. */
  #phase: 'held' | 'open' | 'detached' | 'ended' = 'held'
  #channel: Channel | undefined
  readonly #heldRequests: Buffer[] = []
  #inputEnded = false
  #lastActive = now()
  #key: { pid: number; secret: number } | undefined
  #onIdle: (() => void) | undefined
  #lettingGo: Promise<boolean> | undefined

  constructor(owner: SessionOwner, startup: Startup, transport: Transport) {
    this.#owner = owner
    this.#startup = startup
    this.#transport = transport
    const instruments = isSetUp(startup) ? undefined : owner.instruments
    this.#conversation = new Conversation({
      keyed: this.#issueKey,
      ended: (statement) => instruments?.ended(statement),
      createdDatabase: (sql) => owner.createdDatabase(sql),
    })
    this.#gate = new Gate(instruments, this.#conversation, {
      forward: (messages) => this.#forward(messages),
      drain: () => transport.drain(),
      disconnect: () => this.#finish(),
    })
    const connected = (channel: Channel): void => {
      if (this.#take(channel)) this.#open()
    }
    owner.connect({ startup, letGo: this.#letGo }, this.#peer, connected).catch((error) => this.refuse(error))
  }

  /** The process id that the client was told. */
  get pid(): number | undefined {
    return this.#key?.pid
  }

  /** Whether the client has said goodbye. */
  get leaving(): boolean {
    return this.#conversation.terminated
  }

  get ended(): boolean {
    return this.#phase === 'ended'
  }

  /** Milliseconds since the client last asked or was told anything; none while it waits for an answer. */
  get silence(): number {
    return this.#idle && this.#heldRequests.length === 0 ? now() - this.#lastActive : 0
  }

  /** Takes bytes from the client, which must not change afterwards. Returns false when it should wait for `drain`. */
  write(chunk: Buffer): boolean {
    if (this.#phase === 'ended') return true
    let messages: Buffer
    try {
      messages = this.#requests.push(chunk)
    } catch (error) {
      this.refuse(error)
      return true
    }
    if (messages.length === 0) return true
    if (this.#phase === 'open') return this.#gate.push(messages)
    this.#heldRequests.push(messages)
    if (this.#phase === 'detached') this.#reattach()
    // A goodbye ends a detached session on the spot, and no `drain` would follow.
    return this.ended
  }

  /** The client will send no more. */
  end(): void {
    this.#inputEnded = true
    if (this.#phase === 'open') this.#channel?.end()
    else if (this.#phase === 'detached') this.#finish()
  }

  /** The client has gone. */
  destroy(): void {
    this.#finish()
  }

  resume(): void {
    this.#channel?.resume()
  }

  /** Ends the session, and tells the client why. */
  refuse(reason: unknown): void {
    this.#finish(Refusal.from(reason))
  }

  /** Drops the backend of an idle client, who finds out when it next sends something. Returns false if it is not idle. */
  abandon(): boolean {
    if (this.#phase === 'detached') return true
    if (this.#phase !== 'open' || !this.#idle) return false
    this.#channel?.handOver(new InternalClient())
    this.#channel?.destroy()
    this.#channel = undefined
    this.#phase = 'detached'
    return true
  }

  /** Lets go of the backend, whose database is about to be replaced or copied. Ends a session that will not go idle. */
  async detach(why: Interruption): Promise<void> {
    if (this.#lettingGo) await this.#lettingGo
    const channel = this.#channel
    if (!channel) return
    const conversation = this.#conversation
    const lose = (loss: Loss): void => this.#owner.instruments?.losses.add(this, why, loss)
    if (!(await this.#holdWhenIdle(FINISH_GRACE_MS[why]))) {
      const { requests } = conversation
      lose({ what: runningStatement(conversation.running), settled: () => conversation.requests > requests })
      channel.cancel()
      if (!(await this.#holdWhenIdle(CANCEL_GRACE_MS))) {
        this.refuse(new Refusal(SqlState.adminShutdown, `terminating connection because the test database was ${why}`))
      }
    }
    if (!this.#channel) return
    if (conversation.inTransaction) {
      const { transactionsEnded } = conversation
      lose({ what: 'the open transaction', settled: () => conversation.transactionsEnded > transactionsEnded })
    }
    for (const what of await this.#release(channel)) lose({ what })
  }

  /** Notes what the next backend must be given, and ends this one. Returns what cannot be given. */
  async #release(channel: Channel): Promise<string[]> {
    const client = new InternalClient()
    channel.handOver(client)
    channel.resume()
    const lost = await this.#conversation.state
      .capture((...statements) => client.run(channel, ...statements))
      .catch((error) => this.refuse(error))
    if (!this.#channel) return []
    channel.destroy()
    this.#channel = undefined
    this.#conversation.backendReplaced()
    this.#phase = 'detached'
    if (this.#heldRequests.length > 0) this.#reattach()
    else if (this.#inputEnded) this.#finish()
    return lost ?? []
  }

  /** Gives up an idle backend if the client would miss nothing of it. */
  readonly #letGo = async (): Promise<boolean> => {
    const { inTransaction, state } = this.#conversation
    if (this.#phase !== 'open' || !this.#idle || inTransaction || state.mayListen) return false
    this.#phase = 'held'
    this.#lettingGo = this.#releaseIfReplaceable(this.#channel as Channel)
    return this.#lettingGo
  }

  async #releaseIfReplaceable(channel: Channel): Promise<boolean> {
    const client = new InternalClient()
    channel.handOver(client)
    channel.resume()
    const reply = await client.run(channel, IS_REPLACEABLE).catch((error) => this.refuse(error))
    if (!this.#channel) return true
    if (reply?.rows[0]?.[0] === 't') return this.#release(channel).then(() => true)
    channel.handOver(this.#peer)
    this.#open()
    return false
  }

  /** After `detach`: a client that listens needs its backend at once, as it may never send another message. */
  async resumeListening(): Promise<void> {
    if (this.#phase === 'detached' && this.#conversation.state.listening) await this.#reattach()
  }

  readonly #peer: Peer = {
    isWaiting: () => !this.#conversation.idle,
    receive: (chunk) => {
      this.#lastActive = now()
      const messages = this.#conversation.fromBackend(this.#responses.push(chunk))
      // Before sending, because the client may answer at once with its next request.
      this.#checkIdle()
      if (messages.length > 0 && !this.#transport.send(messages)) this.#channel?.pause()
      if (this.#conversation.severed) this.#finish()
    },
    drain: () => this.#transport.drain(),
    close: (crash) => this.#finish(crash && crashRefusal(crash)),
  }

  readonly #issueKey = (pid: number): Buffer => {
    this.#key = {
      pid,
      secret: issueCancelKey(pid, () => this.#phase === 'open' && (this.#gate.cancel() || this.#channel?.cancel())),
    }
    return backendKeyData(pid, this.#key.secret)
  }

  get #idle(): boolean {
    return this.#conversation.idle && !this.#gate.holding && !this.#responses.midMessage
  }

  #forward(messages: Buffer): boolean {
    return (this.#channel as Channel).write(this.#conversation.fromClient(messages))
  }

  /** Returns false if the session ended while its backend was starting. */
  #take(channel: Channel): boolean {
    if (this.#phase === 'ended') channel.destroy()
    else this.#channel = channel
    return this.#channel === channel
  }

  #open(): void {
    this.#phase = 'open'
    const held = this.#heldRequests.splice(0)
    const hasRoom = held.length > 0 && this.#gate.push(Buffer.concat(held))
    if (this.#inputEnded) this.#channel?.end()
    this.#checkIdle()
    if (hasRoom) this.#transport.drain()
  }

  async #reattach(): Promise<void> {
    // A client that only says goodbye needs no backend to say it to.
    if (this.#heldRequests[0]?.[0] === Request.terminate) return this.#finish()
    this.#phase = 'held'
    const { state, inTransaction } = this.#conversation
    const client = new InternalClient()
    try {
      const request = { startup: this.#startup, pid: this.pid, letGo: this.#letGo }
      const connecting = this.#owner.connect(request, client, (channel) => this.#take(channel))
      await Promise.all([client.reply(), connecting.then(() => this.#channel ?? client.close())])
      const statements = inTransaction ? [...state.replay, FAILED_TRANSACTION] : state.replay
      if (this.#channel && statements.length > 0) await client.run(this.#channel, ...statements)
      this.#channel?.handOver(this.#peer)
      if (this.#channel) this.#open()
    } catch (error) {
      this.refuse(error)
    }
  }

  /** Resolves to true once the client is between requests, with its later ones held; or the session has ended. */
  #holdWhenIdle(timeoutMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      const settle = (idle: boolean): void => {
        realTimers.clearTimeout(timer)
        this.#onIdle = undefined
        resolve(idle)
      }
      const timer = realTimers.setTimeout(settle, timeoutMs, false)
      this.#onIdle = () => settle(true)
      this.#checkIdle()
    })
  }

  #checkIdle(): void {
    if (!this.#onIdle || this.#phase !== 'open' || !this.#idle) return
    this.#phase = 'held'
    this.#onIdle()
  }

  #finish(refusal?: Refusal): void {
    if (this.#phase === 'ended') return
    this.#phase = 'ended'
    this.#gate.close()
    this.#channel?.destroy()
    this.#channel = undefined
    if (this.#key) revokeCancelKey(this.#key.secret)
    this.#onIdle?.()
    this.#owner.sessionEnded(this)
    this.#transport.end(refusal)
  }
}
