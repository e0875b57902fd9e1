/** Apart from the index, so that only the parts that log in carry it. */
import type { TLSSocket } from 'node:tls'
// @ts-expect-error `pg` exports this file without types.
import untypedSasl from 'pg/lib/crypto/sasl.js'
import { serialize } from 'pg-protocol'

interface Session {
  mechanism: string
  response: string
  serverSignature?: string
}

const sasl: {
  startSession(mechanisms: string[], stream?: TLSSocket): Session
  continueSession(session: Session, password: string, data: string, stream?: TLSSocket): Promise<void>
  finalizeSession(session: Session, data: string): void
} = untypedSasl

/** `pg` refuses an empty password. HMAC pads its key with NULs, so this has the same proof, for the server to judge. */
const EMPTY_PASSWORD = '\0'

/** The client's side of one login, by `pg`'s own SCRAM. Each step takes what follows an Authentication message's kind. */
export class ScramClient {
  readonly mechanism: string
  /** The first message to send. */
  readonly opening: Buffer
  readonly #session: Session
  readonly #bindTo: TLSSocket | undefined

  /** `bindTo` is the TLS connection to bind the login to, if the server offers that. */
  constructor(offer: Buffer, bindTo?: TLSSocket) {
    this.#bindTo = bindTo
    this.#session = sasl.startSession(offer.toString().split('\0'), bindTo)
    this.mechanism = this.#session.mechanism
    this.opening = serialize.sendSASLInitialResponseMessage(this.mechanism, this.#session.response)
  }

  /** Gives the message that proves the password. Rejects if the challenge is malformed, or belongs to another login. */
  async prove(password: string, challenge: Buffer): Promise<Buffer> {
    await sasl.continueSession(this.#session, password || EMPTY_PASSWORD, challenge.toString(), this.#bindTo)
    return serialize.sendSCRAMClientFinalMessage(this.#session.response)
  }

  /** After `prove`, the last word of a server that knows the password too. */
  get expectedSignature(): string {
    return `v=${this.#session.serverSignature}`
  }

  /** Throws, with the reason, unless the server has shown that it knows the password too. */
  verify(signature: Buffer): void {
    sasl.finalizeSession(this.#session, signature.toString())
  }
}
