import { type AddressInfo, createServer, type Server, type Socket } from 'node:net'
import { realTimers } from '@mayfly/base'
import type { Session, Transport } from '@mayfly/session'
import { cancelByKey } from '@mayfly/session'
import { Refusal, SqlState } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import { Handshake, type Login } from './handshake.ts'
import type { HostedDatabase } from './host.ts'

export const LOOPBACK = '127.0.0.1'
/** How long a client may take over the handshake, or to close its end after we have closed ours. */
const SILENCE_LIMIT_MS = 60_000

type Door = Pick<HostedDatabase, 'openSession'>

/** Finds the database that a client may enter. Rejects with a `Refusal` if there is none. */
export type Admit = (credentials: { user: string; database: string; password: string }) => Door | Promise<Door>

export interface Listener {
  /** Does not keep Node running, unless it is told to. Nor do its sockets. */
  server: Server
  port: number
  /** Negative on Windows. */
  descriptor: number
}

/** Accepts clients on a loopback port. The password comes in clear, because it is what tells databases apart. */
export function listen(admit: Admit, port: number = 0): Promise<Listener> {
  return listenOnLoopback(
    createServer({ noDelay: true, allowHalfOpen: true }, (socket) => serve(socket.unref(), admit)),
    port,
  )
}

export function listenOnLoopback(server: Server, port: number = 0): Promise<Listener> {
  return new Promise((resolve, reject) => {
    server.on('error', reject)
    server.listen({ host: LOOPBACK, port, exclusive: true }, () => {
      const descriptor = (server as { _handle?: { fd?: number } })._handle?.fd ?? -1
      resolve({ server: server.unref(), port: (server.address() as AddressInfo).port, descriptor })
    })
  })
}

export function wrongPassword(user: string): Refusal {
  return new Refusal(SqlState.invalidPassword, `password authentication failed for user "${user}"`)
}

/** The first callback may come before the event loop has looked at its sockets again; the second cannot. */
function afterNextPoll(callback: () => void): void {
  realTimers.setImmediate(() => realTimers.setImmediate(callback))
}

function serve(socket: Socket, admit: Admit): void {
  const handshake = new Handshake((bytes) => socket.write(bytes), { askForPassword: true })
  /** Set once the client has logged in, and resolved once it has a session or has been refused. */
  let admitted: Promise<void> | undefined
  let session: Session | undefined
  let ending = false
  let saidGoodbye = false
  const transport: Transport = {
    send: (bytes) => socket.write(bytes),
    drain: () => socket.resume(),
    end(refusal) {
      if (ending) return
      ending = true
      const finish = (): void => {
        if (refusal && !saidGoodbye && socket.writable) socket.write(refusal.toMessage())
        socket.end().setTimeout(SILENCE_LIMIT_MS)
      }
      socket.resume()
      // `pool.end()` resolves before its goodbyes are read, and an error sent to such a client would go uncaught.
      if (refusal?.sqlState === SqlState.adminShutdown) afterNextPoll(finish)
      else finish()
    },
  }
  const refuse = (error: unknown): void => transport.end(Refusal.from(error))

  async function enter({ startup, password = '', rest }: Login): Promise<void> {
    socket.pause()
    const user = startup.parameters.get('user') as string
    const database = await admit({ user, database: startup.parameters.get('database') || user, password })
    session = database.openSession(startup, transport)
    socket.setTimeout(0)
    if (session.write(rest)) socket.resume()
  }

  function shakeHands(chunk: Buffer): void {
    try {
      const result = handshake.push(chunk)
      if (result?.kind === 'cancel') cancelByKey(result.pid, result.secret)
      if (result?.kind === 'login') admitted = enter(result).catch(refuse)
      else if (result) transport.end()
    } catch (error) {
      refuse(error)
    }
  }

  socket.setTimeout(SILENCE_LIMIT_MS)
  socket.on('data', (chunk: Buffer) => {
    if (ending) saidGoodbye ||= chunk.equals(serialize.end())
    else if (!session) shakeHands(chunk)
    else if (!session.write(chunk)) socket.pause()
  })
  socket.on('drain', () => session?.resume())
  socket.on('end', () => (admitted ? admitted.then(() => session?.end()) : transport.end()))
  socket.on('close', () => admitted?.then(() => session?.destroy()))
  socket.on('timeout', () => socket.destroy())
  // A reset by the client is followed by 'close', which does all there is to do.
  socket.on('error', () => {})
}
