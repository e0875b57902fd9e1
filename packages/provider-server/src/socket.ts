import { once } from 'node:events'
import { connect, isIP, type Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import { messageOf, within } from '@mayfly/base'
import { nextChunk } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import type { Address, Encryption } from './address.ts'
import { tlsFailure } from './errors.ts'

const KEEP_ALIVE_MS = 30_000
const TlsAnswer = { yes: 'S', no: 'N' } as const
const ALPN_PROTOCOLS = ['postgresql']

/** A socket on which the server expects a start-up packet or a cancel request. */
export async function openSocket(address: Address, encryption: Encryption): Promise<Socket> {
  const { host, port, localAddress } = address
  let socket = host.startsWith('/')
    ? connect(`${host}/.s.PGSQL.${port}`)
    : connect({ host, port, localAddress, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS })
  // Whoever uses it hears of a failure through 'close'.
  socket.on('error', () => {})

  async function open(): Promise<Socket> {
    await once(socket, 'connect')
    address.onConnect?.(socket, address.user)
    if (encryption === 'none') return socket
    if (encryption !== 'direct' && !(await acceptsTls(socket))) {
      if (encryption === 'offer') return socket
      throw tlsFailure(address.label, 'the server does not offer it')
    }
    try {
      const servername = isIP(host) ? undefined : host
      socket = connectTls({ ...address.tls, socket, host, servername, ALPNProtocols: ALPN_PROTOCOLS })
      await once(
        socket.on('error', () => {}),
        'secureConnect',
      )
      return socket
    } catch (cause) {
      throw tlsFailure(address.label, messageOf(cause).trim(), cause)
    }
  }

  try {
    return await within(address.connectTimeoutMs, open(), (reason) => socket.destroy(reason))
  } catch (error) {
    socket.destroy()
    throw error
  }
}

async function acceptsTls(socket: Socket): Promise<boolean> {
  socket.write(serialize.requestSsl())
  const answer = (await nextChunk(socket)).toString('latin1')
  // More than one byte is refused too: what comes before the handshake is not protected by it.
  if (answer !== TlsAnswer.yes && answer !== TlsAnswer.no) throw new Error('what answers there is not PostgreSQL')
  return answer === TlsAnswer.yes
}
