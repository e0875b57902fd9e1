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
import { serialize } from 'pg-protocol'
import { issueCancelKey, revokeCancelKey } from './cancel-keys.ts'
import { Conversation } from './conversation.ts'
import { Gate } from './gate.ts'
import { isReplaceable, settleIn, takeLeave } from './handover.ts'
import type { Instruments } from './instruments/instruments.ts'
import { type Interruption, type Loss, runningStatement } from './instruments/losses.ts'
import { Restorer } from './restorer.ts'

/** How long a running statement may go on before it is cancelled, and then before its session is ended. */
const FINISH_GRACE_MS: Record<Interruption, number> = { reset: 100, copied: 1000 }
const CANCEL_GRACE_MS = 1000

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
  readonly startup: Startup
  readonly #owner: SessionOwner
  readonly #transport: Transport
  readonly #conversation: Conversation
  readonly #gate: Gate
  readonly #restorer: Restorer
  readonly #requests = new Framer()
  readonly #responses = new Framer()
  /** `held` while the backend is not the client's to use, or is on its way; `detached` when there is none. */
  #phase: 'held' | 'open' | 'detached' | 'ended' = 'held'
  #channel: Channel | undefined
  readonly #heldRequests: Buffer[] = []
  #inputEnded = false
  #lastActive = now()
  #key: { pid: number; secret: number } | undefined
  /** Set while a detach waits for the moment to hold the client's requests. */
  #waiting: { isReady(): boolean; settle(): void } | undefined
  #interruption: Interruption = 'reset'
  #lettingGo: Promise<boolean> | undefined
  /** Set while Mayfly itself waits for the backend. */
  #stopAsking: (() => void) | undefined

  constructor(owner: SessionOwner, startup: Startup, transport: Transport) {
    this.#owner = owner
    this.startup = startup
    this.#transport = transport
    const instruments = isSetUp(startup) ? undefined : owner.instruments
    this.#conversation = new Conversation({
      lasting: owner.instruments !== undefined,
      keyed: this.#issueKey,
      ended: (statement) => instruments?.ended(statement),
      createdDatabase: (sql) => owner.createdDatabase(sql),
    })
    this.#gate = new Gate(instruments, this.#conversation, {
      forward: (messages) => this.#forward(messages),
      drain: () => transport.drain(),
      disconnect: () => this.#finish(),
    })
    this.#restorer = new Restorer(this.#conversation, this.#gate, {
      write: (bytes) => this.#channel?.write(bytes),
      done: () => this.#passedAll(),
      fail: (error) => this.refuse(error),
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
    if (this.#phase === 'open') return this.#restorer.push(messages)
    this.#heldRequests.push(messages)
    if (this.#phase === 'detached') this.#reattach()
    // A goodbye ends a detached session on the spot, and no `drain` would follow.
    return this.ended
  }

  /** The client will send no more. */
  end(): void {
    this.#inputEnded = true
    if (this.#phase === 'open') this.#passedAll()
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
    this.#interruption = why
    const conversation = this.#conversation
    // The answers to requests that no Sync followed may be waiting in the backend's buffer.
    const flush = (): unknown => conversation.midBatch && !conversation.answered && channel.write(serialize.flush())
    flush()
    if (!(await this.#holdWhen(() => this.#idle, FINISH_GRACE_MS[why]))) {
      const { requests, running } = conversation
      this.#lose([{ what: runningStatement(running), settled: () => conversation.requests > requests }])
      if (!this.#answered) channel.cancel()
      flush()
      if (!(await this.#holdWhen(() => this.#answered, CANCEL_GRACE_MS))) {
        this.refuse(new Refusal(SqlState.adminShutdown, `terminating connection because the test database was ${why}`))
      }
    }
    if (this.#channel) await this.#release(channel)
  }

  async #release(channel: Channel): Promise<void> {
    await this.#unlessEnded(takeLeave(channel, this.#conversation)).then(this.#lose, (error) => this.refuse(error))
    if (!this.#channel) return
    channel.destroy()
    this.#channel = undefined
    this.#conversation.backendReplaced()
    this.#restorer.backendReplaced()
    this.#phase = 'detached'
    if (this.#heldRequests.length > 0) this.#reattach()
    else if (this.#inputEnded) this.#finish()
  }

  readonly #lose = (losses: Loss[]): void => {
    for (const loss of losses) this.#owner.instruments?.losses.add(this, this.#interruption, loss)
  }

  /** Gives up an idle backend if the client would miss nothing of it. */
  readonly #letGo = async (): Promise<boolean> => {
    const { inTransaction, midBatch, state } = this.#conversation
    if (this.#phase !== 'open' || !this.#idle || inTransaction || midBatch || state.mayListen) return false
    this.#phase = 'held'
    this.#lettingGo = this.#releaseIfReplaceable(this.#channel as Channel)
    return this.#lettingGo
  }

  async #releaseIfReplaceable(channel: Channel): Promise<boolean> {
    const replaceable = await this.#unlessEnded(isReplaceable(channel, this.#conversation)).catch((error) =>
      this.refuse(error),
    )
    if (!this.#channel) return true
    if (replaceable) return this.#release(channel).then(() => true)
    channel.handOver(this.#peer)
    this.#open()
    return false
  }

  /** After `detach`: a client that listens needs its backend at once, as it may never send another message. */
  async resumeListening(): Promise<void> {
    if (this.#phase === 'detached' && this.#conversation.state.listening) await this.#reattach()
  }

  readonly #peer: Peer = {
    // A client that has closed its half waits for the other half to close.
    isWaiting: () => !this.#conversation.idle || this.#restorer.holding || this.#inputEnded,
    receive: (chunk) => {
      this.#lastActive = now()
      const messages = this.#conversation.fromBackend(this.#responses.push(chunk))
      this.#restorer.heard()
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
    return this.#conversation.idle && this.#answered
  }

  /** Whether the client has every answer, though it may be in the middle of a batch. */
  get #answered(): boolean {
    return this.#conversation.answered && !this.#gate.holding && !this.#restorer.holding && !this.#responses.midMessage
  }

  #forward(messages: Buffer): boolean {
    return this.#channel?.write(this.#conversation.fromClient(messages)) ?? true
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
    const hasRoom = held.length > 0 && this.#restorer.push(Buffer.concat(held))
    this.#passedAll()
    if (hasRoom) this.#transport.drain()
  }

  #passedAll(): void {
    if (this.#inputEnded && !this.#restorer.holding) this.#channel?.end()
    this.#checkIdle()
  }

  async #reattach(): Promise<void> {
    // A client that only says goodbye needs no backend to say it to.
    if (this.#heldRequests[0]?.[0] === Request.terminate) return this.#finish()
    this.#phase = 'held'
    const client = new InternalClient()
    try {
      const request = { startup: this.startup, pid: this.pid, letGo: this.#letGo }
      const connecting = this.#owner.connect(request, client, (channel) => this.#take(channel))
      const [greeting] = await this.#unlessEnded(
        Promise.all([client.reply(), connecting.then(() => this.#channel ?? client.close())]),
      )
      const channel = this.#channel
      if (!channel) return
      const { losses, news } = await this.#unlessEnded(
        settleIn((...sql) => client.run(channel, ...sql), greeting.bytes, this.#conversation),
      )
      if (!this.#channel) return
      this.#lose(losses)
      if (news.length > 0) this.#transport.send(news)
      channel.handOver(this.#peer)
      if (this.#channel) this.#open()
    } catch (error) {
      this.refuse(error)
    }
  }

  /** A destroyed channel tells its peer nothing, so a reset that waited on it for an answer would never end. */
  #unlessEnded<T>(asking: Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#stopAsking = () => reject(new Error('the session has ended'))
      asking.then(resolve, reject)
    }).finally(() => {
      this.#stopAsking = undefined
    })
  }

  /** Resolves to true once the condition holds, with the client's later requests held; or the session has ended. */
  #holdWhen(isReady: () => boolean, timeoutMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      const settle = (ready: boolean): void => {
        realTimers.clearTimeout(timer)
        this.#waiting = undefined
        resolve(ready)
      }
      const timer = realTimers.setTimeout(settle, timeoutMs, false)
      this.#waiting = { isReady, settle: () => settle(true) }
      this.#checkIdle()
    })
  }

  #checkIdle(): void {
    if (this.#phase !== 'open' || !this.#waiting?.isReady()) return
    this.#phase = 'held'
    this.#waiting.settle()
  }

  #finish(refusal?: Refusal): void {
    if (this.#phase === 'ended') return
    this.#phase = 'ended'
    this.#gate.close()
    this.#channel?.destroy()
    this.#channel = undefined
    if (this.#key) revokeCancelKey(this.#key.secret)
    this.#waiting?.settle()
    this.#stopAsking?.()
    this.#owner.sessionEnded(this)
    this.#transport.end(refusal)
  }
}
