import { now } from '@mayfly/base'
import { ChannelOverSocket, cancelRequestFor, InternalClient } from '@mayfly/wire'
import type { Address, Encryption } from './address.ts'
import type { LoggedIn } from './login.ts'
import { openSocket } from './socket.ts'

/** A connection to one backend of the server. */
export class ServerChannel extends ChannelOverSocket {
  /** Unless it was cut, the backend has exited by then. */
  readonly closed: Promise<void>
  /** Called when all that was asked has been answered. */
  onAnswered: (() => void) | undefined
  readonly #address: Address
  readonly #encryption: Encryption
  readonly #cancelRequest: Buffer | undefined
  #lastUsed = now()

  constructor(address: Address, { socket, encryption, greeting }: LoggedIn) {
    super(socket, new InternalClient())
    this.#address = address
    this.#encryption = encryption
    this.#cancelRequest = cancelRequestFor(Buffer.concat(greeting))
    // Ahead of the peer's listener, so that its slot is free before the peer can ask for another.
    this.closed = new Promise((resolve) => socket.prependListener('close', () => resolve()))
    socket.unref().resume()
  }

  get isOpen(): boolean {
    return this.socket.writable
  }

  get idleMs(): number {
    return now() - this.#lastUsed
  }

  override write(bytes: Buffer): boolean {
    this.#lastUsed = now()
    return super.write(bytes)
  }

  override deliver(bytes: Buffer): void {
    super.deliver(bytes)
    if (this.peer.isWaiting()) return
    this.#lastUsed = now()
    this.onAnswered?.()
  }

  /** An idle backend is left to close its own end, which tells when it has let go of its database. */
  override destroy(): void {
    const { peer } = this
    this.setPeer({ isWaiting: () => false, receive: () => this.cut(), drain() {}, close: () => peer.close() })
    this.socket.resume().end()
  }

  /** Closes the socket at once, and tells the peer. */
  cut(): void {
    super.destroy()
  }

  async cancel(): Promise<void> {
    const request = this.#cancelRequest
    if (!request) return
    await openSocket(this.#address, this.#encryption).then(
      // The server closes the connection once it has signalled the backend.
      (socket) => new Promise((closed) => socket.unref().resume().on('close', closed).write(request)),
      // As with any client, a cancel request may be lost.
      () => {},
    )
  }
}
