import type { Socket } from 'node:net'
import { TLSSocket } from 'node:tls'
import { MayflyError, within } from '@mayfly/base'
import {
  eachMessage,
  Framer,
  HEADER_SIZE,
  nextChunk,
  parseError,
  Response,
  SqlState,
  type Startup,
  serializeStartup,
} from '@mayfly/wire'
import type { Address, Encryption } from './address.ts'
import { Authenticator } from './authenticator.ts'
import { stateOf, tlsFailure } from './errors.ts'
import { openSocket } from './socket.ts'

/** A backend that is ready for its first query. */
export interface LoggedIn {
  /** Paused. */
  socket: Socket
  /** How to reach the server again, for a cancel request. */
  encryption: Encryption
  /** The messages that it sent, without the requests for a password. */
  greeting: Buffer[]
}

/** Starts a backend as the URL's user. Rejects with the server's own error if that refuses. */
export async function logIn(address: Address, { version, parameters }: Startup): Promise<LoggedIn> {
  const options = `${address.options} ${parameters.get('options') ?? ''}`.trim()
  const startup = { version, parameters: new Map(parameters).set('user', address.user).set('options', options) }
  const [first, second] = address.encryptions
  try {
    return await attempt(address, first, startup)
  } catch (error) {
    // As in libpq, `allow` and `prefer` try the other way when TLS fails or pg_hba.conf has no line for this one.
    if (!second || !(isTlsFailure(error) || stateOf(error) === SqlState.invalidAuthorization)) throw error
    return attempt(address, second, startup).catch((again) => Promise.reject(isTlsFailure(again) ? error : again))
  }
}

function isTlsFailure(error: unknown): boolean {
  return error instanceof MayflyError && error.code === 'MAYFLY_SERVER_TLS'
}

async function attempt(address: Address, asked: Encryption, startup: Startup): Promise<LoggedIn> {
  const socket = await openSocket(address, asked)
  try {
    socket.write(serializeStartup(startup))
    const greeting = await within(address.connectTimeoutMs, greet(address, socket), (reason) => socket.destroy(reason))
    return { socket, greeting, encryption: socket instanceof TLSSocket ? asked : 'none' }
  } catch (error) {
    socket.destroy()
    // Under TLS 1.3, a server rejects a client's certificate only after the handshake.
    const { code, reason } = error as { code?: string; reason?: string }
    throw code?.startsWith('ERR_SSL_') ? tlsFailure(address.label, reason ?? code, error) : error
  }
}

async function greet(address: Address, socket: Socket): Promise<Buffer[]> {
  const authenticator = new Authenticator(address, socket)
  const framer = new Framer()
  const greeting: Buffer[] = []
  let admitted = false
  let ready = false
  while (!ready || framer.midMessage) {
    for (const message of splitMessages(framer.push(await nextChunk(socket)))) {
      if (message[0] === Response.error) throw parseError(message)
      ready ||= admitted && message[0] === Response.readyForQuery
      if (message[0] === Response.authentication) {
        const answer = await authenticator.answer(message.subarray(HEADER_SIZE))
        if (answer instanceof Buffer) socket.write(answer)
        if (answer !== 'admitted') continue
        admitted = true
      }
      greeting.push(message)
    }
  }
  return greeting
}

export function splitMessages(bytes: Buffer): Buffer[] {
  const messages: Buffer[] = []
  eachMessage(bytes, (_, start, end) => messages.push(bytes.subarray(start, end)))
  return messages
}
