import type { Socket } from 'node:net'
import { now } from '@mayfly/base'
import type { Channel, Peer } from '@mayfly/wire'
import { HEADER_SIZE, InternalClient, Response, serializeCancel } from '@mayfly/wire'
import type { Address, Encryption } from './address.ts'
import type { LoggedIn } from './login.ts'
import { openSocket } from './socket.ts'

/** A connection to one backend of the server. It keeps Node running only from a request to its answer. */
export class ServerChannel implements Channel {
  /** Unless it was cut, the backend has exited by then. */
  readonly closed: Promise<void>
  /** Called when all that was asked has been answered. */
  onAnswered: (() => void) | undefined
  readonly #address: Address
  readonly #socket: Socket
  readonly #encryption: Encryption
  /** The process id and the secret. */
  readonly #key: Buffer | undefined
  #peer: Peer = new InternalClient()
  #lastUsed = now()

  constructor(address: Address, { socket, encryption, greeting }: LoggedIn) {
    this.#address = address
    this.#socket = socket.unref()
    this.#encryption = encryption
    this.#key = greeting.find(([type]) => type === Response.backendKeyData)?.subarray(HEADER_SIZE)
    socket.on('data', (chunk: Buffer) => this.deliver(chunk))
    socket.on('drain', () => this.#peer.drain())
    this.closed = new Promise((resolve) => {
      socket.on('close', () => {
        resolve()
        this.#peer.close()
      })
    })
    socket.resume()
  }

  get isOpen(): boolean {
    return this.#socket.writable
  }

  get idleMs(): number {
    return now() - this.#lastUsed
  }

  write(bytes: Buffer): boolean {
    this.#lastUsed = now()
    return this.#socket.ref().write(bytes)
  }

  handOver(peer: Peer): void {
    this.#peer = peer
    if (!peer.isWaiting()) this.#socket.unref()
  }

  /** Gives the peer bytes from the backend. */
  deliver(bytes: Buffer): void {
    this.#peer.receive(bytes)
    if (this.#peer.isWaiting()) return
    this.#socket.unref()
    this.#lastUsed = now()
    this.onAnswered?.()
  }

  pause(): void {
    this.#socket.pause()
  }

  resume(): void {
    this.#socket.resume()
  }

  end(): void {
    this.#socket.ref().end()
  }

  /** An idle backend is left to close its own end, which tells when it has let go of its database. */
  destroy(): void {
    const peer = this.#peer
    this.#peer = { isWaiting: () => false, receive: () => this.cut(), drain() {}, close: () => peer.close() }
    this.#socket.unref().resume().end()
  }

  /** Closes the socket at once, and tells the peer. */
  cut(): void {
    this.#socket.destroy()
  }

  async cancel(): Promise<void> {
    const key = this.#key
    if (!key) return
    await openSocket(this.#address, this.#encryption).then(
      // The server closes the connection once it has signalled the backend.
      (socket) => new Promise((closed) => socket.unref().resume().on('close', closed).write(serializeCancel(key))),
      // As with any client, a cancel request may be lost.
      () => {},
    )
  }
}
