import type { Channel, ConnectRequest, Peer } from '@mayfly/wire'
import { BackendExited, InternalClient, Refusal, SqlState } from '@mayfly/wire'
import { isReplaceable, settleIn, takeLeave } from './carry-over.ts'
import type { Conversation } from './conversation.ts'
import { type Interruption, type Loss, type Losses, runningStatement } from './instruments/losses.ts'
import type { Relay } from './relay.ts'
import { Tenure } from './tenure.ts'

/** How long a running statement may go on before it is cancelled, and then before its session is ended. */
const FINISH_GRACE_MS: Record<Interruption, number> = { reset: 100, copied: 1000 }
const CANCEL_GRACE_MS = 1000
/** How long a backend may keep a reset waiting while it starts, or with the answer to Mayfly's own questions. */
const ANSWER_LIMIT_MS = 5000

/** Asks for a backend. Waits for any reset to finish, and calls `connected` before the next can begin. */
export type Connect = (
  request: Pick<ConnectRequest, 'pid' | 'former' | 'letGo'>,
  peer: Peer,
  connected: (channel: Channel) => void,
) => Promise<void>

/** Gets a relay its backends. It gives one up at a reset, and restores the session on the next when that is needed. */
export class Swapper {
  readonly #relay: Relay
  readonly #connect: Connect
  readonly #losses: Losses | undefined
  /** Undefined while there is no backend, and none is on its way. */
  #tenure: Tenure | undefined
  /** Set aside at a reset, until the next is asked for. */
  #former: Channel | undefined
  #interruption: Interruption = 'reset'
  #lettingGo: Promise<void> | undefined

  constructor(relay: Relay, connect: Connect, losses: Losses | undefined) {
    this.#relay = relay
    this.#connect = connect
    this.#losses = losses
  }

  /** Gets the first backend, whose greeting is the client's. */
  start(): void {
    const tenure = this.#begin()
    const connected = (channel: Channel): void => {
      if (tenure.take(channel)) this.#relay.open(channel)
    }
    this.#attempt(tenure, () => this.#connect({ letGo: this.#letGo }, this.#relay.peer, connected))
  }

  /** Gets a later one, unless it has one or has asked already. */
  async reattach(): Promise<void> {
    if (this.#tenure || this.#relay.ended) return
    const tenure = this.#begin()
    await this.#attempt(tenure, async () => {
      const restoring = this.#restore(tenure)
      await tenure.untilSettled(restoring, Number.POSITIVE_INFINITY)
      await restoring
    })
  }

  /** A client that listens needs its backend at once, as it may never send another message. */
  async resumeListening(): Promise<void> {
    if (this.#tenure || !this.#relay.conversation.state.listening) return
    const reattaching = this.reattach()
    const tenure = this.#tenure as Tenure | undefined
    if (tenure) await this.#attempt(tenure, () => tenure.untilSettled(reattaching, ANSWER_LIMIT_MS))
  }

  /** Lets go of the backend, whose database is about to be replaced or copied. Ends a session that will not go idle. */
  async detach(why: Interruption): Promise<void> {
    if (this.#lettingGo) await this.#lettingGo
    const tenure = this.#tenure
    // One that is still on its way will come after the interruption.
    if (!tenure?.hasBackend) return
    this.#interruption = why
    await this.#attempt(tenure, async () => {
      if (!(await this.#interrupt(tenure)))
        throw new Refusal(SqlState.adminShutdown, `terminating connection because the test database was ${why}`)
      await this.#release(tenure, why === 'reset')
    })
  }

  /** Gives up the backend without a word, whatever it was being asked. */
  drop(): void {
    const tenure = this.#tenure
    this.#tenure = undefined
    tenure?.end()
    this.#former?.destroy()
    this.#former = undefined
  }

  /** Has whatever waits for the relay look at it again. */
  review(): void {
    this.#tenure?.review()
  }

  #begin(): Tenure {
    this.#tenure = new Tenure()
    return this.#tenure
  }

  /** A failure ends the session, unless the backend was given up first. */
  async #attempt(tenure: Tenure, work: () => Promise<unknown>): Promise<void> {
    try {
      await work()
    } catch (error) {
      // When a server's backend exits without a word, the connection closes and that is all.
      if (!tenure.isOver) this.#relay.finish(error instanceof BackendExited ? undefined : Refusal.from(error))
    }
  }

  async #restore(tenure: Tenure): Promise<void> {
    const relay = this.#relay
    const client = new InternalClient()
    const connected = (channel: Channel): void => {
      this.#former = undefined
      tenure.take(channel)
    }
    const [greeting] = await Promise.all([
      client.reply(),
      this.#connect({ pid: relay.pid, former: this.#former, letGo: this.#letGo }, client, connected),
    ])
    const { losses, news } = await settleIn(
      (...sql) => client.run(tenure.channel, ...sql),
      greeting.bytes,
      relay.conversation,
    )
    if (tenure.isOver) return
    this.#lose(losses)
    relay.tell(news)
    this.#handBack(tenure)
  }

  #handBack(tenure: Tenure): void {
    tenure.channel.setPeer(this.#relay.peer)
    this.#relay.open(tenure.channel)
  }

  /** Resolves to whether the client came to have every answer, with its later requests held. */
  async #interrupt(tenure: Tenure): Promise<boolean> {
    const relay = this.#relay
    const { conversation } = relay
    // A start-up is no statement, and a cancel request would end it with an error.
    const hasStarted = (): boolean => relay.isOpen && conversation.greeted
    if (!hasStarted() && !(await tenure.until(hasStarted, ANSWER_LIMIT_MS))) return false
    const holdIf = (isReady: boolean): boolean => {
      if (isReady) relay.hold()
      return isReady
    }
    relay.flush()
    if (await tenure.until(() => holdIf(relay.idle), FINISH_GRACE_MS[this.#interruption])) return true
    const { requests, running } = conversation
    this.#lose([{ what: runningStatement(running), settled: () => conversation.requests > requests }])
    // A backend ignores a cancel request that comes between two statements, and the client may have sent several.
    const cancel = (): void => {
      relay.cancel({ force: this.#interruption === 'reset' })
      relay.flush()
    }
    return tenure.until(() => holdIf(relay.answered), CANCEL_GRACE_MS, cancel)
  }

  async #release(tenure: Tenure, mayLast: boolean = false): Promise<void> {
    this.#lose(await this.#ask(tenure, takeLeave))
    if (tenure.isOver) return
    const { channel } = tenure
    const { state, inTransaction } = this.#relay.conversation
    if (mayLast && channel.setAside && !state.leftTraces) {
      this.#tenure = undefined
      this.#former = channel
      tenure.leave()
      channel.setAside(inTransaction)
    } else this.drop()
    this.#relay.backendGone()
  }

  /** Puts Mayfly's own questions to a backend that the relay is keeping from its client. */
  async #ask<T>(tenure: Tenure, question: (channel: Channel, about: Conversation) => Promise<T>): Promise<T> {
    const relay = this.#relay
    if (relay.isCancelling) await tenure.until(() => !relay.isCancelling, CANCEL_GRACE_MS)
    // The backend of a client that has left is exiting, and would never answer.
    if (!tenure.isOver) relay.finishIfOver()
    const asking = question(tenure.channel, relay.conversation)
    if (await tenure.untilSettled(asking, ANSWER_LIMIT_MS)) return asking
    const problem = `terminating connection because its backend did not report the session's state within ${ANSWER_LIMIT_MS} ms`
    throw new Refusal(SqlState.adminShutdown, problem)
  }

  #lose(losses: Loss[]): void {
    for (const loss of losses) this.#losses?.add(this.#relay, this.#interruption, loss)
  }

  /** Gives up an idle backend if the client would miss nothing of it. */
  readonly #letGo = async (): Promise<boolean> => {
    const [relay, tenure] = [this.#relay, this.#tenure]
    const { inTransaction, midBatch, state } = relay.conversation
    if (!tenure || !relay.isOpen || !relay.idle || inTransaction || midBatch || state.mayListen) return false
    relay.hold()
    this.#lettingGo = this.#attempt(tenure, async () => {
      if (await this.#ask(tenure, isReplaceable)) await this.#release(tenure)
      else this.#handBack(tenure)
    })
    await this.#lettingGo
    return tenure.isOver
  }
}
