/** SCRAM-SHA-256 (RFC 5802 and 7677) as PostgreSQL speaks it, without channel binding. The password never travels. */
import { createHash, createHmac, pbkdf2Sync, randomBytes, timingSafeEqual } from 'node:crypto'
import { INT32_SIZE, int32, message, Refusal, Response, SqlState } from '@mayfly/wire'
import { serialize } from 'pg-protocol'

const MECHANISM = 'SCRAM-SHA-256'
/** The kinds of authentication message. */
const Sasl = { begin: 10, challenge: 11, final: 12 } as const
/** PostgreSQL's own choices. */
const ITERATIONS = 4096
const SALT_BYTES = 16
const NONCE_BYTES = 18
const KEY_BYTES = 32
const NO_BINDING = 'n,,'
const CLIENT_FIRST = /^([ny],,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/s
const CLIENT_FINAL = /^(c=([^,]*),r=([^,]*)(?:,.*)?),p=([^,]*)$/s
const SERVER_FIRST = new RegExp(`^r=([^,]+),s=([^,]+),i=${ITERATIONS}$`)
/** What SASLprep makes a space, and what it drops. */
const SPACES = /[\u00a0\u1680\u2000-\u200b\u202f\u205f\u3000]/g
const DROPPED = /[\u00ad\u1806\u2060\ufeff]|\u034f|\u200c|\u200d|[\u180b-\u180d]|[\ufe00-\ufe0f]/g

interface Keys {
  client: Buffer
  server: Buffer
}

const authentication = (kind: number, text: string): Buffer =>
  message(Response.authentication, Buffer.concat([int32(kind), Buffer.from(text, 'latin1')]))
const hmac = (key: Buffer, text: string): Buffer => createHmac('sha256', key).update(text, 'latin1').digest()
const newNonce = (): string => randomBytes(NONCE_BYTES).toString('base64')

export const SCRAM_REQUEST: Buffer = authentication(Sasl.begin, `${MECHANISM}\0\0`)

/** A server's one password. */
export class ScramSecret {
  readonly password: string
  readonly salt = randomBytes(SALT_BYTES)
  /** Clients differ in whether they normalise a password. */
  readonly keys: Keys[]

  constructor(password: string) {
    this.password = password
    const normal = password.replace(SPACES, ' ').replace(DROPPED, '').normalize('NFKC') || password
    this.keys = [...new Set([normal, password])].map((form) => keysOf(form, this.salt))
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
    if (proof.length !== KEY_BYTES) throw malformed()
    const whole = `${transcript},${signed}`
    const keys = this.#secret.keys.find((each) => timingSafeEqual(proofOf(each, whole), proof))
    if (keys) this.#send(signatureOf(keys, whole))
    return keys !== undefined
  }

  #challenge(text: string): void {
    if (!text.startsWith(`${MECHANISM}\0`)) {
      throw new Refusal(SqlState.protocolViolation, `this server accepts only ${MECHANISM} authentication`)
    }
    const [, header, bare, clientNonce] = CLIENT_FIRST.exec(text.slice(MECHANISM.length + 1 + INT32_SIZE)) ?? []
    if (!header) throw malformed()
    const nonce = clientNonce + newNonce()
    const challenge = `r=${nonce},s=${this.#secret.salt.toString('base64')},i=${ITERATIONS}`
    this.#begun = { header, nonce, transcript: `${bare},${challenge}` }
    this.#send(authentication(Sasl.challenge, challenge))
  }
}

/** A client's side, for a reset. `answer` gives undefined for a challenge that is not Mayfly's. */
export function scramLogin(password: string): {
  opening: Buffer
  answer(challengeBody: Buffer): { proof: Buffer; signature: Buffer } | undefined
} {
  const clientNonce = newNonce()
  const bare = `n=,r=${clientNonce}`
  return {
    opening: serialize.sendSASLInitialResponseMessage(MECHANISM, NO_BINDING + bare),
    answer(challengeBody) {
      const challenge = challengeBody.toString('latin1', INT32_SIZE)
      const [, nonce, salt] = SERVER_FIRST.exec(challenge) ?? []
      if (!nonce?.startsWith(clientNonce)) return undefined
      const keys = keysOf(password, Buffer.from(salt, 'base64'))
      const signed = `c=${btoa(NO_BINDING)},r=${nonce}`
      const whole = `${bare},${challenge},${signed}`
      return {
        proof: serialize.sendSCRAMClientFinalMessage(`${signed},p=${proofOf(keys, whole).toString('base64')}`),
        signature: signatureOf(keys, whole),
      }
    },
  }
}

function keysOf(password: string, salt: Buffer): Keys {
  const salted = pbkdf2Sync(password, salt, ITERATIONS, KEY_BYTES, 'sha256')
  return { client: hmac(salted, 'Client Key'), server: hmac(salted, 'Server Key') }
}

function proofOf({ client }: Keys, transcript: string): Buffer {
  const signature = hmac(createHash('sha256').update(client).digest(), transcript)
  return Buffer.from(client.map((byte, index) => byte ^ signature[index]))
}

function signatureOf({ server }: Keys, transcript: string): Buffer {
  return authentication(Sasl.final, `v=${hmac(server, transcript).toString('base64')}`)
}

function malformed(): Refusal {
  return new Refusal(SqlState.protocolViolation, 'malformed SCRAM message')
}
