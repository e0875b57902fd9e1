import { connect, type Socket } from 'node:net'
import type { Channel, Peer } from '@mayfly/wire'
import {
  eachMessage,
  Framer,
  HEADER_SIZE,
  INT32_SIZE,
  PASSWORD_REQUEST,
  Response,
  type Startup,
  serializeStartup,
} from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import { LOOPBACK } from '../loopback.ts'

/** A connection to another host's listener, which it logs in to itself. */
export class SocketChannel implements Channel {
  readonly #socket: Socket
  readonly #port: number
  readonly #greeting = new Framer()
  #peer: Peer
  #key: [pid: number, secret: number] | undefined

  constructor({ port, password }: { port: number; password: string }, startup: Startup, peer: Peer) {
    this.#port = port
    this.#peer = peer
    this.#socket = connect({ host: LOOPBACK, port, noDelay: true })
    this.#socket.write(Buffer.concat([serializeStartup(startup), serialize.password(password)]))
    let toSkip = PASSWORD_REQUEST.length
    this.#socket.on('data', (chunk: Buffer) => {
      const bytes = chunk.subarray(toSkip)
      toSkip -= chunk.length - bytes.length
      if (!this.#key) this.#findKey(this.#greeting.push(bytes))
      this.#peer.receive(bytes)
      this.#review()
    })
    this.#socket.on('drain', () => this.#peer.drain())
    this.#socket.on('error', () => {}).on('close', () => this.#peer.close())
  }

  write(bytes: Buffer): boolean {
    return this.#socket.ref().write(bytes)
  }

  handOver(peer: Peer): void {
    this.#peer = peer
    this.#review()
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

  destroy(): void {
    this.#socket.destroy()
  }

  cancel(): void {
    if (!this.#key) return
    connect({ host: LOOPBACK, port: this.#port })
      .on('error', () => {})
      .resume()
      .end(serialize.cancel(...this.#key))
  }

  #review(): void {
    this.#socket[this.#peer.isWaiting() ? 'ref' : 'unref']()
  }

  #findKey(messages: Buffer): void {
    eachMessage(messages, (type, start) => {
      const body = start + HEADER_SIZE
      if (type === Response.backendKeyData)
        this.#key = [messages.readInt32BE(body), messages.readInt32BE(body + INT32_SIZE)]
    })
  }
}
