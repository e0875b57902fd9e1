import { endOfString, nameAt, Request, STATEMENT } from '@mayfly/wire'
import { serialize } from 'pg-protocol'

const DEALLOCATE = /^\s*deallocate\s+(?:prepare\s+)?"?([^\s";]+)/i

export interface Prepared {
  name: string
  sql: string
  /** The Parse message, for a named one. */
  message?: Buffer
}

/**
 * The statements that a client has prepared. After a reset, each is prepared again just before the client next uses it:
 * by then, the tables that it needs exist again if they are going to.
 */
export class PreparedStatements {
  readonly #byName = new Map<string, Prepared>()
  /** Those that the client has prepared, but on a backend that is gone. */
  readonly #lost = new Set<string>()

  get(name: string): Prepared | undefined {
    return this.#byName.get(name)
  }

  /** The backend has accepted it. */
  add(prepared: Prepared): void {
    this.#byName.set(prepared.name, prepared)
    this.#lost.delete(prepared.name)
  }

  remove(name: string): void {
    this.#byName.delete(name)
    this.#lost.delete(name)
  }

  clear(): void {
    this.#byName.clear()
    this.#lost.clear()
  }

  markLost(names: Iterable<string> = this.#byName.keys()): void {
    for (const name of names) if (name !== '') this.#lost.add(name)
  }

  /** The client is preparing this name anew. */
  supersede(name: string): void {
    this.#lost.delete(name)
  }

  /** What to prepare before this request, if it names a statement that the backend lacks. */
  neededFor(bytes: Buffer, type: number, body: number, end: number): Prepared | undefined {
    if (this.#lost.size === 0) return undefined
    let name: string | undefined
    if (type === Request.bind) name = nameAt(bytes, endOfString(bytes, body, end) + 1, end)
    else if (type === Request.describe && bytes[body] === STATEMENT) name = nameAt(bytes, body + 1, end)
    else if (type === Request.query) name = DEALLOCATE.exec(nameAt(bytes, body, end))?.[1]
    if (name === undefined || !this.#lost.delete(name)) return undefined
    // Before a simple query ours must not fail, as the backend would then skip that query. An empty one cannot.
    return type === Request.query
      ? { name, sql: '', message: serialize.parse({ name, text: '' }) }
      : this.#byName.get(name)
  }
}
