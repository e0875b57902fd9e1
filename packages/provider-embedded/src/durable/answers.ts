import { realTimers } from '@mayfly/base'
import type { Connection } from '@mayfly/engine'
import type { Channel, Peer } from '@mayfly/wire'
import type { Syncer } from './syncer.ts'

interface Held {
  deliver(): void
  /** That a backend has gone promises nothing, so it is told even if the log cannot be synced. */
  isFarewell: boolean
}

/**
 * Holds back what backends say until the log is synced. That goes for all of them, as any may have read a commit. So
 * nothing that a power cut could undo is ever seen, and the commits of one turn of the event loop share one sync.
 */
export class Answers {
  readonly #syncer: Syncer
  readonly #syncLog: () => boolean
  readonly #explain: (crash: Error) => Error
  readonly #held: Held[] = []

  /** `syncLog` says whether it succeeded. `explain` gives what a client is told of a crash. */
  constructor(syncer: Syncer, syncLog: () => boolean, explain: (crash: Error) => Error) {
    this.#syncer = syncer
    this.#syncLog = syncLog
    this.#explain = explain
  }

  connect(first: Peer, open: (peer: Peer) => Connection): Channel {
    let peer: Peer | undefined = first
    const connection = open({
      isWaiting: () => peer?.isWaiting() ?? false,
      receive: (bytes) => this.#pass({ deliver: () => peer?.receive(bytes), isFarewell: false }),
      drain: () => peer?.drain(),
      close: (crash) => this.#pass({ deliver: () => peer?.close(crash && this.#explain(crash)), isFarewell: true }),
    })
    return {
      write: (bytes) => connection.write(bytes),
      pause: () => connection.pause(),
      resume: () => connection.resume(),
      end: () => connection.end(),
      cancel: () => connection.cancel(),
      setPeer(next: Peer): void {
        peer &&= next
      },
      destroy(): void {
        peer = undefined
        connection.destroy()
      },
    }
  }

  #pass(answer: Held): void {
    if (this.#held.length === 0 && !this.#syncer.holdsAnswers) answer.deliver()
    else if (this.#held.push(answer) === 1) realTimers.setImmediate(this.#release)
  }

  readonly #release = (): void => {
    const isSynced = this.#syncLog()
    // Delivering may bring more, which keeps its place in the order. No backend runs meanwhile, so the sync covers it.
    for (const { deliver, isFarewell } of this.#held) if (isSynced || isFarewell) deliver()
    this.#held.length = 0
  }
}
