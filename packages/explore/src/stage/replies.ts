import { Request, Response } from '@mayfly/wire'

/** For each request that is answered, the messages that end its answer. */
const ENDED_BY: Readonly<Record<number, readonly number[]>> = {
  [Request.parse]: [Response.parseComplete],
  [Request.bind]: [Response.bindComplete],
  [Request.close]: [Response.closeComplete],
  [Request.describe]: [Response.rowDescription, Response.noData],
  [Request.execute]: [Response.commandComplete, Response.portalSuspended, Response.emptyQuery],
  [Request.sync]: [Response.readyForQuery],
  [Request.query]: [Response.readyForQuery],
  [Request.functionCall]: [Response.readyForQuery],
}

export function endsBatch(type: number): boolean {
  return type === Request.sync || type === Request.query || type === Request.functionCall
}

/** Counts the answers that a backend still owes. */
export class Replies {
  /** The start-up packet is answered as a query is. */
  readonly #owed: number[] = [Request.query]
  #skipping = false

  get arePending(): boolean {
    return this.#owed.length > 0
  }

  asked(type: number): void {
    this.#skipping &&= type !== Request.sync
    if (ENDED_BY[type] && !this.#skipping) this.#owed.push(type)
  }

  heard(type: number): void {
    const owed = this.#owed
    if (owed.length === 0) return
    if (ENDED_BY[owed[0]].includes(type)) owed.shift()
    else if (type === Response.error && !endsBatch(owed[0])) {
      // The backend ignores all up to the next Sync.
      while (owed.length > 0 && owed[0] !== Request.sync) owed.shift()
      this.#skipping = owed.length === 0
    } else if (type === Response.copyIn && owed[0] === Request.execute && owed[1] === Request.sync) {
      // During COPY it ignores that Sync too.
      owed.splice(1, 1)
    }
  }
}
