import { quoteName, Response } from '@mayfly/wire'
import type { Address } from './address.ts'
import { LastingChannel } from './lasting-channel.ts'
import { type LoggedIn, splitMessages } from './login.ts'

export interface Terms {
  /** The role that the client named, where the backend can become that in full. */
  sessionUser: string | undefined
  /** Whether a reset might keep it. */
  mayLast: boolean
}

/** A client's backend on an existing server. While it is set aside, its session user is the URL's user again. */
export class ClientChannel extends LastingChannel {
  readonly #terms: Terms
  readonly #firstGreeting: Buffer[]

  constructor(address: Address, loggedIn: LoggedIn, version: number, terms: Terms) {
    super(address, loggedIn, version)
    this.#terms = terms
    this.#firstGreeting = loggedIn.greeting
  }

  override setAside(isInTransaction: boolean): void {
    if (this.#terms.mayLast) super.setAside(isInTransaction)
    else this.destroy()
  }

  /** Each time before its client gets it. The greeting is then as if the client had logged in itself. */
  async becomeSessionUser(): Promise<void> {
    const { sessionUser } = this.#terms
    if (!sessionUser) return
    try {
      const answer = await this.prepare(`set session authorization ${quoteName(sessionUser)}`)
      const reports = splitMessages(answer).filter(([type]) => type === Response.parameterStatus)
      this.greeting = Buffer.concat([...this.#firstGreeting.slice(0, -1), ...reports, ...this.#firstGreeting.slice(-1)])
    } catch (error) {
      this.cut()
      throw error
    }
  }

  /** Frees its place on a full server if it is set aside. Returns whether it did. */
  giveWay(): boolean {
    if (!this.tidied || !this.isOpen) return false
    this.destroy()
    return true
  }
}
