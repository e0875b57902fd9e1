/** The server's side of SCRAM-SHA-256 as PostgreSQL speaks it, without channel binding. The password never travels. */
import { randomBytes, timingSafeEqual } from 'node:crypto'
import {
  Asks,
  authentication,
  INT32_SIZE,
  Refusal,
  SCRAM_KEY_BYTES,
  SCRAM_SALT_BYTES,
  type ScramKeys,
  SqlState,
  scramHmac,
  scramKeysSync,
} from '@mayfly/wire'

const MECHANISM = 'SCRAM-SHA-256'
/** PostgreSQL's own choices. */
export const ITERATIONS = 4096
const NONCE_BYTES = 18
const CLIENT_FIRST = /^([ny],,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/s
const CLIENT_FINAL = /^(c=([^,]*),r=([^,]*)(?:,.*)?),p=([^,]*)$/s
/** What SASLprep makes a space, and what it drops. */
const SPACES = /[\u00a0\u1680\u2000-\u200b\u202f\u205f\u3000]/g
const DROPPED = /[\u00ad\u1806\u2060\ufeff]|\u034f|\u200c|\u200d|[\u180b-\u180d]|[\ufe00-\ufe0f]/g

export const SCRAM_REQUEST: Buffer = authentication(Asks.sasl, `${MECHANISM}\0\0`)

/** A server's one password. */
export class ScramSecret {
  readonly password: string
  readonly salt = randomBytes(SCRAM_SALT_BYTES)
  /** Clients differ in whether they normalise a password. */
  readonly keys: ScramKeys[]

  constructor(password: string) {
    this.password = password
    const normal = password.replace(SPACES, ' ').replace(DROPPED, '').normalize('NFKC') || password
    this.keys = [...new Set([normal, password])].map((form) => scramKeysSync(form, this.salt, ITERATIONS))
  }
}

/** The server's side of one login, after it has sent `SCRAM_REQUEST`. */
export class ScramExchange {
  readonly #secret: ScramSecret
  readonly #send: (bytes: Buffer) => void
  #begun: { header: string; nonce: string; transcript: string } | undefined

  constructor(secret: ScramSecret, send: (bytes: Buffer) => void) {
    this.#secret = secret
    this.#send = send
  }

  /** Takes the body of the client's next message. Returns whether it knows the password, or undefined while more is to come. */
  push(body: Buffer): boolean | undefined {
    const text = body.toString('latin1')
    if (!this.#begun) return void this.#challenge(text)
    const { header, nonce, transcript } = this.#begun
    const [, signed, binding, echoed, encoded] = CLIENT_FINAL.exec(text) ?? []
    if (binding !== btoa(header) || echoed !== nonce) throw malformed()
    const proof = Buffer.from(encoded, 'base64')
    if (proof.length !== SCRAM_KEY_BYTES) throw malformed()
    const whole = `${transcript},${signed}`
    const keys = this.#secret.keys.find((each) => timingSafeEqual(proofOf(each, whole), proof))
    if (keys) this.#send(authentication(Asks.saslFinal, `v=${scramHmac(keys.server, whole).toString('base64')}`))
    return keys !== undefined
  }

  #challenge(text: string): void {
    if (!text.startsWith(`${MECHANISM}\0`)) {
      throw new Refusal(SqlState.protocolViolation, `this server accepts only ${MECHANISM} authentication`)
    }
    const [, header, bare, clientNonce] = CLIENT_FIRST.exec(text.slice(MECHANISM.length + 1 + INT32_SIZE)) ?? []
    if (!header) throw malformed()
    const nonce = clientNonce + randomBytes(NONCE_BYTES).toString('base64')
    const challenge = `r=${nonce},s=${this.#secret.salt.toString('base64')},i=${ITERATIONS}`
    this.#begun = { header, nonce, transcript: `${bare},${challenge}` }
    this.#send(authentication(Asks.saslContinue, challenge))
  }
}

function proofOf({ client, stored }: ScramKeys, transcript: string): Buffer {
  const signature = scramHmac(stored, transcript)
  return Buffer.from(client.map((byte, index) => byte ^ signature[index]))
}

function malformed(): Refusal {
  return new Refusal(SqlState.protocolViolation, 'malformed SCRAM message')
}
