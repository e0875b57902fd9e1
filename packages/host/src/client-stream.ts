import { Duplex } from 'node:stream'
import type { Transport } from '@mayfly/session'
import { Refusal } from '@mayfly/wire'
import { Handshake } from './handshake.ts'
import type { ClientSession, SessionSource } from './session-source.ts'

/** What `pg` reports when a connection ends that it did not end itself. */
const UNEXPECTED_END = 'Connection terminated unexpectedly'

type Callback = (error?: Error | null) => void

/** An in-process connection, with as much of `net.Socket` as `pg` uses. */
export class ClientStream extends Duplex {
  readonly #findDatabase: () => Promise<SessionSource>
  readonly #handshake = new Handshake((bytes) => this.push(bytes), { askForPassword: false, acceptTls: false })
  #database: SessionSource | undefined
  #session: ClientSession | undefined
  #onDrain: Callback | undefined
  #refusal: Refusal | undefined
  #ended = false

  constructor(findDatabase: () => Promise<SessionSource>) {
    super({ allowHalfOpen: false })
    this.#findDatabase = findDatabase
  }

  connect(): this {
    this.#findDatabase().then(
      (database) => {
        this.#database = database
        if (!this.destroyed && !this.#ended) this.emit('connect')
        this.#transport.drain()
      },
      (error) => this.destroy(error),
    )
    return this
  }

  setNoDelay(): this {
    return this
  }

  setKeepAlive(): this {
    return this
  }

  ref(): this {
    return this
  }

  unref(): this {
    return this
  }

  /**
   * A client that a test left open hears of its database's end through an `error` event, which throws when nothing
   * listens. That would fail a run whose tests all passed, so it stops here.
   */
  override emit(event: string | symbol, ...args: unknown[]): boolean {
    if (!this.#refusal) return super.emit(event, ...args)
    try {
      return super.emit(event, ...args)
    } catch (error) {
      const { message } = error as Error
      if (!message?.includes(UNEXPECTED_END) && !message?.includes(this.#refusal.message)) throw error
      return true
    }
  }

  override _read(): void {
    this.#session?.resume()
  }

  override _write(chunk: Buffer, _encoding: string, done: Callback): void {
    // The writer may reuse its buffer as soon as it is called back.
    this.#accept(Buffer.from(chunk), done)
  }

  /** `pg` corks an extended query, so this makes it one turn of the backend. */
  override _writev(chunks: Array<{ chunk: Buffer }>, done: Callback): void {
    this.#accept(Buffer.concat(chunks.map(({ chunk }) => chunk)), done)
  }

  override _final(done: Callback): void {
    if (this.#session) this.#session.end()
    else this.#transport.end()
    done()
  }

  override _destroy(error: Error | null, done: Callback): void {
    this.#session?.destroy()
    this.#transport.drain()
    done(error)
  }

  #accept(bytes: Buffer, done: Callback): void {
    if (this.#ended || this.destroyed) done()
    // As on a socket, what is written while it connects has to wait.
    else if (!this.#database) this.#onDrain = () => this.#accept(bytes, done)
    else if (this.#pass(bytes)) done()
    else this.#onDrain = done
  }

  /** Returns false when the writer should wait for `drain`. */
  #pass(bytes: Buffer): boolean {
    const forSession = this.#session ? bytes : this.#shakeHands(bytes)
    return !forSession || (this.#session as ClientSession).write(forSession)
  }

  /** Returns the bytes that follow the handshake, once there is a session to take them. */
  #shakeHands(bytes: Buffer): Buffer | undefined {
    try {
      const result = this.#handshake.push(bytes)
      const database = this.#database as SessionSource
      if (result?.kind === 'cancel') database.cancel?.(result.pid, result.secret)
      if (result && result.kind !== 'login') this.#transport.end()
      if (result?.kind !== 'login') return undefined
      this.#session = database.openSession(result.startup, this.#transport)
      return result.rest
    } catch (error) {
      this.#transport.end(Refusal.from(error))
      return undefined
    }
  }

  readonly #transport: Transport = {
    send: (bytes) => this.push(bytes),
    drain: () => {
      const done = this.#onDrain
      this.#onDrain = undefined
      done?.()
    },
    end: (refusal) => {
      if (this.destroyed || this.#ended) return
      this.#ended = true
      this.#refusal = refusal
      if (refusal) this.push(refusal.toMessage())
      this.push(null)
      this.#transport.drain()
    },
  }
}
