import type { Channel } from '@mayfly/wire'

export interface Overhearer {
  /** Takes what a client sends, before its backend does. */
  overhear(bytes: Buffer): void
}

/** The same connection, with someone listening to the client's side. */
export function overheard(channel: Channel, overhearer: Overhearer): Channel {
  return {
    write(bytes) {
      overhearer.overhear(bytes)
      return channel.write(bytes)
    },
    setPeer: (peer) => channel.setPeer(peer),
    pause: () => channel.pause(),
    resume: () => channel.resume(),
    end: () => channel.end(),
    destroy: () => channel.destroy(),
    cancel: (options) => channel.cancel(options),
  }
}
