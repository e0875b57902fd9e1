import type { Opened } from '../contract.ts'
import type { Doorway, Line } from '../line.ts'
import { SessionGroup } from '../session-group.ts'
import { BlockingLink } from './blocking-link.ts'
import { type HostAddress, type Link, openLink } from './link.ts'
import { SocketChannel } from './socket-channel.ts'

/** A line to a host in another thread or process. */
export async function lineAt(address: HostAddress, link: Link | Promise<Link> = openLink(address)): Promise<Line> {
  const [waiting, blocking] = [await link, new BlockingLink(address)]
  return {
    address,
    lost: waiting.lost,
    ask: (name, args, holds) => waiting.call(name, args, holds),
    askNow: (name, args) => blocking.call(name, args),
    doorwayTo,
  }
}

/** That host sees this thread's in-process clients as clients of the URL. */
function doorwayTo({ id, name, port }: Opened): Doorway {
  if (typeof port !== 'number') throw port
  return new SessionGroup(name, {
    connect: async ({ startup }, peer, connected) =>
      connected(new SocketChannel({ port, password: id }, startup, peer)),
  })
}
