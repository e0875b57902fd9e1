import { connect, type Socket } from 'node:net'
import { MayflyError, realTimers } from '@mayfly/base'
import {
  errorFields,
  HEADER_SIZE,
  PASSWORD_REQUEST,
  PROTOCOL_3_0,
  RESET_ANSWER,
  RESET_REQUEST,
  Response,
  SqlState,
  SUPERUSER,
  serializeStartup,
} from '@mayfly/wire'
import { serialize } from 'pg-protocol'

const DEFAULT_PORT = 5432
/** Mayfly answers between two time slices, or has the watchdog answer. */
const GREETING_LIMIT_MS = 15_000
/** On a server, a reset copies a database. */
const RESET_LIMIT_MS = 600_000

/**
 * Returns the Mayfly database at this URL to its starting state, from any process. The URL must have the database's own
 * password. A server that is not Mayfly is refused, and is sent neither SQL nor the password.
 *
 * @example
 * test.beforeEach(() => resetDatabase(process.env.DATABASE_URL))
 */
export async function resetDatabase(url: string | undefined): Promise<void> {
  const { host, port, password, parameters } = parseUrl(url)
  const label = `${host}:${port}`
  const socket = connect({ host: host.replace(/^\[|\]$/g, ''), port, noDelay: true }).on('error', () => {})
  try {
    const greeting = await exchange(socket, RESET_REQUEST, RESET_ANSWER, GREETING_LIMIT_MS)
    if (greeting) {
      const message = `Nothing was reset: ${label} did not answer as Mayfly does (${greeting}). Give the URL that "mayfly run", "mayfly serve" or db.url gave.`
      throw new MayflyError('MAYFLY_NOT_MAYFLY', message)
    }
    const login = Buffer.concat([serializeStartup({ version: PROTOCOL_3_0, parameters }), serialize.password(password)])
    const problem = await exchange(socket, login, Buffer.concat([PASSWORD_REQUEST, RESET_ANSWER]), RESET_LIMIT_MS)
    if (!problem) return
    const message = `Mayfly at ${label} did not reset the database: ${problem}. It must be open, and the URL must have its own password, not a role's.`
    throw new MayflyError('MAYFLY_RESET_REFUSED', message)
  } finally {
    socket.destroy()
  }
}

/** Never quotes the URL, which may hold a real server's password. */
function parseUrl(text: string | undefined): {
  host: string
  port: number
  password: string
  parameters: Map<string, string>
} {
  try {
    const { protocol, hostname, port, username, password, pathname } = new URL(text as string)
    if (!/^postgres(ql)?:$/.test(protocol) || !hostname) throw new Error('not PostgreSQL')
    const parameters = new Map([
      ['user', decodeURIComponent(username) || SUPERUSER],
      ['database', decodeURIComponent(pathname.slice(1))],
    ])
    return { host: hostname, port: Number(port || DEFAULT_PORT), password: decodeURIComponent(password), parameters }
  } catch {
    const message = `A reset needs the database's URL, as postgres://USER:PASSWORD@HOST:PORT/NAME, but got ${text ? 'something else' : 'none'}.`
    throw new MayflyError('MAYFLY_INVALID_URL', message)
  }
}

/** Resolves to nothing once `expected` has arrived, and otherwise to what went wrong. */
function exchange(socket: Socket, request: Buffer, expected: Buffer, limitMs: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    let received = Buffer.alloc(0)
    const settle = (problem?: string): void => {
      realTimers.clearTimeout(timer)
      socket.off('data', onData).off('close', onClose)
      resolve(problem)
    }
    const onClose = (): void => {
      // Node's error for a host with several addresses has no message.
      const error: NodeJS.ErrnoException | null = socket.errored
      settle(error?.message || error?.code || 'the connection was closed')
    }
    const onData = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk])
      if (received.equals(expected)) settle()
      else if (!received.equals(expected.subarray(0, received.length))) settle(complaintIn(received))
    }
    const timer = realTimers.setTimeout(settle, limitMs, `no answer within ${limitMs} ms`)
    socket.on('data', onData).on('close', onClose).write(request)
  })
}

function complaintIn(received: Buffer): string {
  const answer = received.subarray(received.indexOf(PASSWORD_REQUEST) === 0 ? PASSWORD_REQUEST.length : 0)
  const { code, message } = errorFields(answer.subarray(HEADER_SIZE))
  // That is how PostgreSQL declines a protocol that it does not know.
  if (answer[0] !== Response.error || !message || code === SqlState.featureNotSupported)
    return 'it is some other server'
  return message
}
