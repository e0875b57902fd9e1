import type { Socket } from 'node:net'
import { now } from '@mayfly/engine'
import type { Channel, Peer } from '../backend.ts'
import { InternalClient } from '../wire/internal-client.ts'
import { HEADER_SIZE, Response } from '../wire/messages.ts'
import { serializeCancel } from '../wire/startup.ts'
import type { Address, Encryption } from './address.ts'
import type { LoggedIn } from './login.ts'
import { openSocket } from './socket.ts'

export interface ChannelWatcher {
  /** All that was asked has been answered. */
  answered(): void
  createdDatabase(sql: string): void
}

/** A connection to one backend of the server. It keeps Node running only from a request to its answer. */
export class ServerChannel implements Channel {
  /** Unless it was cut, the backend has exited by then. */
  readonly closed: Promise<void>
  watcher: ChannelWatcher | undefined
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
    socket.on('data', (chunk: Buffer) => this.#peer.receive(chunk))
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
  }

  setAwaited(awaited: boolean): void {
    if (awaited) return void this.#socket.ref()
    this.#socket.unref()
    this.#lastUsed = now()
    this.watcher?.answered()
  }

  createdDatabase(sql: string): void {
    this.watcher?.createdDatabase(sql)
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
    this.#peer = { receive: () => this.cut(), drain() {}, close: () => peer.close() }
    this.#socket.unref().resume().end()
  }

  /** Closes the socket at once, and tells the peer. */
  cut(): void {
    this.#socket.destroy()
  }

  cancel(): void {
    const key = this.#key
    if (!key) return
    openSocket(this.#address, this.#encryption).then(
      (socket) => socket.unref().resume().write(serializeCancel(key)),
      // As with any client, a cancel request may be lost.
      () => {},
    )
  }
}
