import type { AddressInfo, Server } from 'node:net'

export const LOOPBACK = '127.0.0.1'
export const LOOPBACK_V6 = '::1'

export interface Listener {
  /** Does not keep Node running, unless it is told to. Nor do its sockets. */
  server: Server
  port: number
  /** Negative on Windows. */
  descriptor: number
}

export function listenOnLoopback(server: Server, port: number = 0, host: string = LOOPBACK): Promise<Listener> {
  return new Promise((resolve, reject) => {
    server.on('error', reject)
    server.listen({ host, port, exclusive: true }, () => {
      const descriptor = (server as { _handle?: { fd?: number } })._handle?.fd ?? -1
      resolve({ server: server.unref(), port: (server.address() as AddressInfo).port, descriptor })
    })
  })
}
