import type { Prepared } from './prepared-statements.ts'
import type { Statement } from './statement.ts'

/** A request whose answer has not arrived. A `query` and a `sync` are each answered by ReadyForQuery. */
export interface Awaited {
  kind: 'parse' | 'describe' | 'bind' | 'execute' | 'close' | 'query' | 'sync'
  statement?: Statement
  /** What it prepares, describes or binds. */
  prepared?: Prepared
  /** The name of the statement that it closes. */
  closes?: string
  /** Sent by Mayfly, so the client must not see its answer. */
  ours?: boolean
  /** For one of ours that is meant to fail: what the client is told instead, if anything. */
  excuse?: Buffer[]
  /** For a Sync: whether it comes behind the end of COPY's data. */
  afterCopy?: boolean
}

/** The requests that a backend has yet to answer, oldest first. */
export class AwaitedQueue {
  /** The start-up packet is answered as a query is. */
  readonly #requests: Awaited[] = [{ kind: 'query' }]
  /** Parse messages on their way, by name. */
  readonly #parsing = new Map<string, Prepared>()
  /** After an error in the extended protocol, the backend ignores everything up to the next Sync. */
  skipping = false

  get head(): Awaited | undefined {
    return this.#requests[0]
  }

  get length(): number {
    return this.#requests.length
  }

  /** The statement whose answer is next. */
  get running(): Statement | undefined {
    return this.#requests.find(({ statement }) => statement)?.statement
  }

  /** Each statement that has no result yet. Of one that is prepared and not yet bound, only the text is known. */
  get unanswered(): Array<Statement | Prepared> {
    const bound = new Set(this.#requests.map(({ kind, prepared }) => kind === 'bind' && prepared))
    const all = this.#requests.flatMap(({ kind, statement, prepared }): Array<Statement | Prepared> => {
      if (statement) return statement.error ? [] : [statement]
      return kind === 'parse' && prepared && !bound.has(prepared) ? [prepared] : []
    })
    return [...new Set(all)]
  }

  /** The statement that the head belongs to, or leads up to. */
  get affected(): Statement | undefined {
    const [head] = this.#requests
    if (head.kind !== 'parse' && head.kind !== 'describe') return head.statement
    const next = this.#requests.find(({ kind }, index) => index > 0 && kind !== 'describe')
    return head.statement ?? (next?.kind === 'bind' && next.prepared === head.prepared ? next.statement : undefined)
  }

  parsing(name: string): Prepared | undefined {
    return this.#parsing.get(name)
  }

  push(request: Awaited): void {
    if (request.kind === 'sync') this.skipping = false
    if (this.skipping) return
    this.#requests.push(request)
    if (request.kind === 'parse' && request.prepared) this.#parsing.set(request.prepared.name, request.prepared)
  }

  shift(): Awaited | undefined {
    const head = this.#requests.shift()
    if (head?.kind === 'parse' && head.prepared && this.#parsing.get(head.prepared.name) === head.prepared)
      this.#parsing.delete(head.prepared.name)
    return head
  }

  skipToSync(): void {
    while (this.head && this.head.kind !== 'sync') this.shift()
    this.skipping = !this.head
  }

  /** During COPY, the backend ignores the Sync that the client sent behind Execute. */
  ignoreSync(): void {
    const next = this.#requests[1]
    if (next?.kind === 'sync' && !next.afterCopy) this.#requests.splice(1, 1)
  }
}
