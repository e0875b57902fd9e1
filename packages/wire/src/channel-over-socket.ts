import type { Socket } from 'node:net'
import { eachMessage, HEADER_SIZE, Response } from './messages.ts'
import type { Channel, Peer } from './provider.ts'
import { serializeCancel } from './startup.ts'

/**
 * It keeps Node running only from a request to its answer. A subclass logs in, and knows where a cancel request goes.
 */
export abstract class ChannelOverSocket implements Channel {
  protected readonly socket: Socket
  protected peer: Peer

  constructor(socket: Socket, peer: Peer) {
    this.socket = socket
    this.peer = peer
    socket.on('data', (chunk: Buffer) => this.deliver(chunk))
    socket.on('drain', () => this.peer.drain())
    socket.on('error', () => {}).on('close', () => this.peer.close())
  }

  abstract cancel(): void | Promise<void>

  write(bytes: Buffer): boolean {
    return this.socket.ref().write(bytes)
  }

  setPeer(peer: Peer): void {
    this.peer = peer
    this.#review()
  }

  /** Gives the peer bytes from the backend. */
  deliver(bytes: Buffer): void {
    this.peer.receive(bytes)
    this.#review()
  }

  pause(): void {
    this.socket.pause()
  }

  resume(): void {
    this.socket.resume()
  }

  end(): void {
    this.socket.ref().end()
  }

  destroy(): void {
    this.socket.destroy()
  }

  #review(): void {
    this.socket[this.peer.isWaiting() ? 'ref' : 'unref']()
  }
}

/** The packet that cancels a backend's statement, if these whole messages of its greeting hold its key. */
export function cancelRequestFor(greeting: Buffer): Buffer | undefined {
  let request: Buffer | undefined
  eachMessage(greeting, (type, start, end) => {
    if (type === Response.backendKeyData) request = serializeCancel(greeting.subarray(start + HEADER_SIZE, end))
  })
  return request
}
