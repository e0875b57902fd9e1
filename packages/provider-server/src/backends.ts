import { afterNextPoll, realTimers } from '@mayfly/base'
import type { Channel, Peer } from '@mayfly/wire'
import type { LastingChannel } from './lasting-channel.ts'
import type { LetGo } from './slots.ts'

/** How long backends get to exit by themselves. One that is in a statement does not notice that its client has gone. */
const EXIT_GRACE_MS = 250
const TIDYING_LIMIT_MS = 5000
/** A notification may reach one connection just after another has had its answer, and Node must still be running. */
const LINGER_MS = 100

/** The backends of one database's clients. */
export class Backends {
  /** Whether a client has had one since this was last cleared. */
  wereUsed = false
  readonly #channels = new Map<LastingChannel, LetGo>()
  #linger: NodeJS.Timeout | undefined

  /** Those that their sessions have set aside. */
  get waiting(): LastingChannel[] {
    return [...this.#channels.keys()].filter(({ tidied, isOpen }) => tidied && isOpen)
  }

  /** Gives a client a backend that has just logged in. */
  add(channel: LastingChannel, peer: Peer, letGo: LetGo): Channel {
    this.#channels.set(channel, letGo)
    channel.closed.then(() => this.#channels.delete(channel))
    channel.onAnswered = this.#answered
    return this.#hand(channel, peer)
  }

  /** Gives a client the backend that it had before a reset, if that has lasted. */
  giveBack(former: Channel | undefined, peer: Peer): Channel | undefined {
    const channel = this.waiting.find((each) => each === former)
    return channel && this.#hand(channel, peer)
  }

  /** Once their sessions have let go of them. Resolves to whether each has exited or is as good as new. */
  async settle(): Promise<boolean> {
    const settling = [...this.#channels.keys()].map(async (channel) => {
      const isTidy = channel.tidied && (await inTime(TIDYING_LIMIT_MS, channel.tidied))
      if (isTidy && channel.isOpen) return true
      return inTime(
        EXIT_GRACE_MS,
        channel.closed.then(() => true),
      )
    })
    return !(await Promise.all(settling)).includes(false)
  }

  /** Asks each client to do without its backend. Resolves to whether all did. */
  async letGo(): Promise<boolean> {
    for (const [channel, letGo] of this.#channels)
      if (channel.isOpen && !channel.tidied && !(await letGo()) && channel.isOpen) return false
    return true
  }

  /** Once their sessions have let go of them. Resolves to whether all have exited. */
  async close(): Promise<boolean> {
    for (const channel of this.waiting) channel.destroy()
    const haveExited = await this.settle()
    this.cut()
    return haveExited
  }

  /** Closes every connection at once. */
  cut(): void {
    realTimers.clearTimeout(this.#linger)
    this.#linger = undefined
    for (const channel of this.#channels.keys()) channel.cut()
    this.#channels.clear()
  }

  #hand(channel: LastingChannel, peer: Peer): Channel {
    this.wereUsed = true
    channel.handTo(peer)
    return channel
  }

  readonly #answered = (): void => {
    if (this.#channels.size < 2) return
    this.#linger = this.#linger?.refresh() ?? realTimers.setTimeout(() => {}, LINGER_MS)
  }
}

/** False if the answer is late. A timer can fire before input that has long been waiting, so that is read first. */
function inTime(limitMs: number, answer: Promise<boolean>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = realTimers.setTimeout(() => afterNextPoll(() => resolve(false)), limitMs)
    answer.then(resolve).finally(() => realTimers.clearTimeout(timer))
  })
}
