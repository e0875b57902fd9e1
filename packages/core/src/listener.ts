import { type AddressInfo, createServer, type Socket } from 'node:net'
import type { Database } from './database.ts'
import { Handshake } from './session/handshake.ts'
import type { Session, Transport } from './session/session.ts'
import { Refusal, SqlState } from './wire/messages.ts'

export const LOOPBACK = '127.0.0.1'
/** How long a client may take over the handshake, or to close its end after we have closed ours. */
const SILENCE_LIMIT_MS = 60_000

/** Finds the database that a client may enter. Throws a `Refusal` if there is none. */
export type Admit = (credentials: { user: string; database: string; password: string }) => Database

/**
 * Accepts clients on a loopback port. The password comes in clear, because it is what tells the databases behind one
 * port apart. Neither the listener nor its sockets keep Node running.
 */
export function listen(admit: Admit): Promise<number> {
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => serve(socket.unref(), admit))
  return new Promise((resolve, reject) => {
    server.on('error', reject)
    server.listen({ host: LOOPBACK, port: 0, exclusive: true }, () => {
      server.unref()
      resolve((server.address() as AddressInfo).port)
    })
  })
}

export function wrongPassword(user: string): Refusal {
  return new Refusal(SqlState.invalidPassword, `password authentication failed for user "${user}"`)
}

function serve(socket: Socket, admit: Admit): void {
  const handshake = new Handshake((bytes) => socket.write(bytes), { askForPassword: true })
  let session: Session | undefined
  const transport: Transport = {
    send: (bytes) => socket.write(bytes),
    drain: () => socket.resume(),
    end(refusal) {
      if (!socket.writable) return
      if (refusal) socket.write(refusal.toMessage())
      socket.end().resume().setTimeout(SILENCE_LIMIT_MS)
    },
  }

  /** Returns the bytes that follow the handshake, once there is a session to take them. */
  function shakeHands(chunk: Buffer): Buffer | undefined {
    try {
      const result = handshake.push(chunk)
      if (result?.kind === 'cancelled') transport.end()
      if (result?.kind !== 'ready') return undefined
      const { startup, password = '' } = result
      const user = startup.parameters.get('user') as string
      const database = admit({ user, database: startup.parameters.get('database') || user, password })
      session = database.openSession(startup, transport)
      socket.setTimeout(0)
      return result.rest
    } catch (error) {
      transport.end(Refusal.from(error))
      return undefined
    }
  }

  socket.setTimeout(SILENCE_LIMIT_MS)
  socket.on('data', (chunk: Buffer) => {
    if (!socket.writable) return
    const bytes = session ? chunk : shakeHands(chunk)
    if (bytes && session?.write(bytes) === false) socket.pause()
  })
  socket.on('drain', () => session?.resume())
  socket.on('end', () => (session ? session.end() : transport.end()))
  socket.on('close', () => session?.destroy())
  socket.on('timeout', () => socket.destroy())
  // A reset by the client is followed by 'close', which does all there is to do.
  socket.on('error', () => {})
}
