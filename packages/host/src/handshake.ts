import {
  HEADER_SIZE,
  openingPacketLength,
  PASSWORD_REQUEST,
  parseOpeningPacket,
  Refusal,
  Request,
  SqlState,
  type Startup,
} from '@mayfly/wire'

const NO_ENCRYPTION = Buffer.from('N')
/** A client asks at most for GSSAPI and then for TLS. */
const MAX_ENCRYPTION_REQUESTS = 2
/** PostgreSQL's own limit. */
const MAX_PASSWORD_LENGTH = 65_535

export interface Login {
  kind: 'login'
  startup: Startup
  password?: string
  /** What the client sent after the handshake. */
  rest: Buffer
}

export type HandshakeResult = Login | { kind: 'cancel'; pid: number; secret: number } | { kind: 'goodbye' }

/** What passes between a client and Mayfly before there is a backend: encryption requests, start-up and the password. */
export class Handshake {
  readonly #send: (bytes: Buffer) => void
  readonly #askForPassword: boolean
  #buffered: Buffer = Buffer.alloc(0)
  #encryptionRequests = 0
  #startup: Startup | undefined

  constructor(send: (bytes: Buffer) => void, { askForPassword }: { askForPassword: boolean }) {
    this.#send = send
    this.#askForPassword = askForPassword
  }

  /** Returns undefined while more is to come. Throws a `Refusal` for a malformed packet. */
  push(chunk: Buffer): HandshakeResult | undefined {
    this.#buffered = Buffer.concat([this.#buffered, chunk])
    while (!this.#startup) {
      // A `pg` client that is ended while it connects says goodbye first, and expects no answer.
      if (this.#buffered[0] === Request.terminate) return { kind: 'goodbye' }
      const length = openingPacketLength(this.#buffered)
      if (length === undefined) return undefined
      const packet = parseOpeningPacket(this.#take(length))
      if (packet.kind === 'cancel') return packet
      if (packet.kind === 'encryption') this.#declineEncryption()
      else this.#begin(packet.startup)
    }
    return this.#askForPassword
      ? this.#readPassword(this.#startup)
      : { kind: 'login', startup: this.#startup, rest: this.#buffered }
  }

  #declineEncryption(): void {
    if (++this.#encryptionRequests > MAX_ENCRYPTION_REQUESTS)
      throw new Refusal(SqlState.protocolViolation, 'too many encryption requests')
    this.#send(NO_ENCRYPTION)
  }

  #begin(startup: Startup): void {
    this.#startup = startup
    if (this.#askForPassword) this.#send(PASSWORD_REQUEST)
  }

  #readPassword(startup: Startup): HandshakeResult | undefined {
    if (this.#buffered.length < HEADER_SIZE) return undefined
    const length = this.#buffered.readUInt32BE(1)
    if (this.#buffered[0] !== Request.password || length < HEADER_SIZE || length > MAX_PASSWORD_LENGTH) {
      throw new Refusal(SqlState.protocolViolation, 'expected password response')
    }
    if (this.#buffered.length < 1 + length) return undefined
    const password = this.#take(1 + length).toString('utf8', HEADER_SIZE, length)
    return { kind: 'login', startup, password, rest: this.#buffered }
  }

  #take(length: number): Buffer {
    const taken = this.#buffered.subarray(0, length)
    this.#buffered = this.#buffered.subarray(length)
    return taken
  }
}
