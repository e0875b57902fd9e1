/** The answering end of control connections, on loopback. */
import { randomUUID, timingSafeEqual } from 'node:crypto'
import { createServer, type Server, type Socket } from 'node:net'
import { listenOnLoopback } from '../loopback.ts'
import { type Call, type HostAddress, onFrames, outcomeOf, sendFrame } from './link.ts'

/** Its methods are what one connection can call. */
export interface Service {
  end(): void
}

/** A connection begins with the address's token. Nothing that it sends is read before that. */
export async function serveCalls(createService: () => Service): Promise<{ server: Server; address: HostAddress }> {
  const token = randomUUID()

  function serve(socket: Socket): void {
    const service = Object.assign(createService(), { ping() {} })
    onFrames<Call>(socket, async ({ id, method, args }) => {
      const outcome = await outcomeOf(() => Reflect.apply(service[method as keyof Service], service, args))
      sendFrame(socket, { id, ...outcome })
    })
    socket.on('close', () => service.end()).resume()
  }

  const { server, port } = await listenOnLoopback(
    createServer({ noDelay: true }, (socket) => {
      socket.on('error', () => {})
      socket.on('readable', function checkToken() {
        const offered: Buffer | null = socket.read(token.length)
        if (!offered) return
        socket.off('readable', checkToken)
        if (offered.length === token.length && timingSafeEqual(offered, Buffer.from(token))) serve(socket)
        else socket.destroy()
      })
    }),
  )
  return { server, address: { port, token } }
}
