import { connect } from 'node:net'
import type { Peer, Startup } from '@mayfly/wire'
import { ChannelOverSocket, cancelRequestFor, Framer, PASSWORD_REQUEST, serializeStartup } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import { LOOPBACK } from '../loopback.ts'

/** A connection to another host's listener, which it logs in to itself. */
export class SocketChannel extends ChannelOverSocket {
  readonly #port: number
  readonly #greeting = new Framer()
  /** The request for the password has been answered in advance, so the peer must not see it. */
  #toSkip = PASSWORD_REQUEST.length
  #cancelRequest: Buffer | undefined

  constructor({ port, password }: { port: number; password: string }, startup: Startup, peer: Peer) {
    super(connect({ host: LOOPBACK, port, noDelay: true }), peer)
    this.#port = port
    this.write(Buffer.concat([serializeStartup(startup), serialize.password(password)]))
  }

  override deliver(chunk: Buffer): void {
    const bytes = chunk.subarray(this.#toSkip)
    this.#toSkip -= chunk.length - bytes.length
    this.#cancelRequest ??= cancelRequestFor(this.#greeting.push(bytes))
    super.deliver(bytes)
  }

  cancel(): void {
    if (!this.#cancelRequest) return
    connect({ host: LOOPBACK, port: this.#port })
      .on('error', () => {})
      .resume()
      .end(this.#cancelRequest)
  }
}
