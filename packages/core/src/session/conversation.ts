import { serialize } from 'pg-protocol'
import { eachMessage, endOfString, HEADER_SIZE, IDLE, Request, Response, STATEMENT } from '../wire/messages.ts'
import { SessionState } from './session-state.ts'

const DEALLOCATE = /^\s*deallocate\s+(?:prepare\s+)?"?([^\s";]+)/i
const DROPS_ALL_STATEMENTS: ReadonlySet<string> = new Set(['DEALLOCATE ALL', 'DISCARD ALL'])

/** A request whose answer has not arrived. A `query` and a `sync` are each answered by ReadyForQuery. */
type Awaited = { kind: 'query' | 'sync' } | { kind: 'parse'; name: string; message?: Buffer; ours: boolean }

/**
 * Follows the messages between a client and its backend, to know when the client is idle and what it believes about
 * its session. After a reset, it prepares a named statement again just before the client next uses it: by then, the
 * tables that the statement needs exist again if they are going to.
 */
export class Conversation {
  readonly state = new SessionState()
  /** The start-up packet is answered as a query is. */
  #awaited: Awaited[] = [{ kind: 'query' }]
  #midBatch = false
  #inTransaction = false
  /** The Parse message of each named statement. */
  readonly #statements = new Map<string, Buffer>()
  /** Statements that the client has prepared, but on a backend that is gone. */
  readonly #unprepared = new Set<string>()

  get idle(): boolean {
    return this.#awaited.length === 0 && !this.#midBatch
  }

  get inTransaction(): boolean {
    return this.#inTransaction
  }

  backendReplaced(): void {
    for (const name of this.#statements.keys()) this.#unprepared.add(name)
  }

  /** Notes whole messages from the client, and returns what to send on. */
  fromClient(bytes: Buffer): Buffer {
    const edit = new Edit(bytes)
    eachMessage(bytes, (type, start, end) => {
      const ours = this.#unprepared.size > 0 ? this.#prepareAgain(bytes, type, start + HEADER_SIZE, end) : undefined
      if (ours) edit.replace(start, start, ours)
      this.#noteRequest(bytes, type, start, end)
    })
    return edit.result()
  }

  /** Notes whole messages from the backend, and returns what to send on. `rewriteKey` gets the BackendKeyData. */
  fromBackend(bytes: Buffer, rewriteKey: (pid: number) => Buffer): Buffer {
    const edit = new Edit(bytes)
    eachMessage(bytes, (type, start, end) => {
      const body = start + HEADER_SIZE
      if (type === Response.parseComplete && this.#parsed()) edit.replace(start, end)
      else if (type === Response.commandComplete) this.#completed(bytes.toString('latin1', body, end - 1))
      else if (type === Response.readyForQuery) this.#ready(bytes[body])
      else if (type === Response.backendKeyData) edit.replace(start, end, rewriteKey(bytes.readInt32BE(body)))
      // During COPY, the backend ignores the Sync that the client sent behind Execute.
      else if (type === Response.copyIn && this.#awaited[0]?.kind === 'sync') this.#ignoreSync()
    })
    return edit.result()
  }

  #noteRequest(bytes: Buffer, type: number, start: number, end: number): void {
    const body = start + HEADER_SIZE
    if (type === Request.copyData || type === Request.copyDone || type === Request.copyFail) return
    const endsBatch = type === Request.sync || type === Request.query || type === Request.functionCall
    this.#midBatch = !endsBatch
    if (endsBatch) this.#awaited.push({ kind: type === Request.sync ? 'sync' : 'query' })
    if (type === Request.query) this.state.noteText(bytes, body, end)
    else if (type === Request.parse) {
      const name = nameAt(bytes, body, end)
      this.state.noteText(bytes, body + name.length + 1, end)
      this.#unprepared.delete(name)
      this.#awaited.push({
        kind: 'parse',
        name,
        message: name ? Buffer.from(bytes.subarray(start, end)) : undefined,
        ours: false,
      })
    } else if (type === Request.close && bytes[body] === STATEMENT) this.#forget(nameAt(bytes, body + 1, end))
  }

  /** The Parse message to send before this request, if it names a statement that the backend lacks. */
  #prepareAgain(bytes: Buffer, type: number, body: number, end: number): Buffer | undefined {
    let name: string | undefined
    if (type === Request.bind) name = nameAt(bytes, endOfString(bytes, body, end) + 1, end)
    else if (type === Request.describe && bytes[body] === STATEMENT) name = nameAt(bytes, body + 1, end)
    else if (type === Request.query) name = DEALLOCATE.exec(nameAt(bytes, body, end))?.[1]
    if (name === undefined || !this.#unprepared.delete(name)) return undefined
    this.#awaited.push({ kind: 'parse', name, ours: true })
    // Before a simple query ours must not fail, as the backend would then skip that query. An empty one cannot.
    return type === Request.query ? serialize.parse({ name, text: '' }) : this.#statements.get(name)
  }

  /** Returns whether the Parse was ours. */
  #parsed(): boolean {
    const [parse] = this.#awaited
    if (parse?.kind !== 'parse') return false
    this.#awaited.shift()
    if (parse.message) this.#statements.set(parse.name, parse.message)
    return parse.ours
  }

  #completed(tag: string): void {
    this.state.noteCommand(tag)
    if (DROPS_ALL_STATEMENTS.has(tag)) for (const name of this.#statements.keys()) this.#forget(name)
  }

  #ready(status: number): void {
    this.#inTransaction = status !== IDLE
    // Any Parse still awaited failed, or was skipped after a failure.
    for (let next = this.#awaited.shift(); next?.kind === 'parse'; next = this.#awaited.shift()) {
      if (next.ours) this.#unprepared.add(next.name)
    }
  }

  #ignoreSync(): void {
    this.#awaited.shift()
    this.#midBatch = this.#awaited.length === 0
  }

  #forget(name: string): void {
    this.#statements.delete(name)
    this.#unprepared.delete(name)
  }
}

/** Latin-1 keeps one character for each byte, whatever the client's encoding. */
function nameAt(bytes: Buffer, start: number, limit: number): string {
  return bytes.toString('latin1', start, endOfString(bytes, start, limit))
}

/** Changes to a buffer, made from front to back. Nothing is copied if there are none. */
class Edit {
  readonly #bytes: Buffer
  readonly #parts: Buffer[] = []
  #done = 0

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  replace(start: number, end: number, ...replacement: Buffer[]): void {
    this.#parts.push(this.#bytes.subarray(this.#done, start), ...replacement)
    this.#done = end
  }

  result(): Buffer {
    return this.#parts.length === 0 ? this.#bytes : Buffer.concat([...this.#parts, this.#bytes.subarray(this.#done)])
  }
}
