import {
  Edit,
  eachMessage,
  endOfString,
  errorFields,
  HEADER_SIZE,
  IDLE,
  nameAt,
  Request,
  Response,
  STATEMENT,
} from '@mayfly/wire'
import { type Prepared, PreparedStatements } from './prepared-statements.ts'
import { disguisedError, failingRequest, isPreliminary } from './sabotage.ts'
import { SessionState } from './session-state.ts'
import { Statement } from './statement.ts'

const DROPS_ALL_STATEMENTS: ReadonlySet<string> = new Set(['DEALLOCATE ALL', 'DISCARD ALL'])

/** A request whose answer has not arrived. A `query` and a `sync` are each answered by ReadyForQuery. */
type Awaited =
  | { kind: 'parse'; prepared: Prepared; ours: boolean; statement?: undefined }
  | { kind: 'bind' | 'execute' | 'query' | 'sync'; statement?: Statement }

export interface Observer {
  /** Returns the BackendKeyData to give the client instead. */
  keyed(pid: number): Buffer
  ended(statement: Statement): void
  createdDatabase(sql: string): void
}

/** Follows the messages between a client and its backend, to know what runs, when it ends and what it leaves behind. */
export class Conversation {
  readonly state = new SessionState()
  terminated = false
  /** How many statements the client has asked to run, and how often it has been told that no transaction is open. */
  requests = 0
  transactionsEnded = 0
  /** A statement that was to go unanswered is over, so its connection should now drop. */
  severed = false
  readonly #observer: Observer
  readonly #prepared = new PreparedStatements()
  readonly #portals = new Map<string, Statement>()
  /** The start-up packet is answered as a query is. */
  readonly #awaited: Awaited[] = [{ kind: 'query' }]
  /** Parse messages on their way, by name. */
  readonly #parsing = new Map<string, Prepared>()
  /** The statement that the next Query or Bind belongs to, if the gate has already made it. */
  #expected: Statement | undefined
  #muted = false
  #lastEnded: Statement | undefined
  #pid = 0
  #midBatch = false
  #inTransaction = false

  constructor(observer: Observer) {
    this.#observer = observer
  }

  get idle(): boolean {
    return this.#awaited.length === 0 && !this.#midBatch
  }

  get inTransaction(): boolean {
    return this.#inTransaction
  }

  /** The text of the statement whose answer is next. */
  get running(): string | undefined {
    return this.#awaited.find(({ statement }) => statement)?.statement?.sql
  }

  createStatement(sql: string, bind?: Buffer): Statement {
    return new Statement(sql, this.#pid, bind)
  }

  expect(statement: Statement): void {
    this.#expected = statement
  }

  sqlOf(name: string): string {
    return (this.#parsing.get(name) ?? this.#prepared.get(name))?.sql ?? ''
  }

  backendReplaced(): void {
    this.#prepared.markLost()
  }

  /** Notes whole messages from the client, and returns what to send on. */
  fromClient(bytes: Buffer): Buffer {
    const edit = new Edit(bytes)
    eachMessage(bytes, (type, start, end) => {
      const prepared = this.#prepared.neededFor(bytes, type, start + HEADER_SIZE, end)
      if (prepared) {
        this.#awaited.push({ kind: 'parse', prepared, ours: true })
        edit.replace(start, start, prepared.message as Buffer)
      }
      this.#noteRequest(bytes, type, start, end)
      const statement = type === Request.query || type === Request.execute ? this.#awaited.at(-1)?.statement : undefined
      if (typeof statement?.fault === 'object') edit.replace(start, end, ...failingRequest(type, statement))
    })
    return edit.result()
  }

  /** Notes whole messages from the backend, and returns what to send on. */
  fromBackend(bytes: Buffer): Buffer {
    const edit = new Edit(bytes)
    eachMessage(bytes, (type, start, end) => {
      const replacement = this.#filterResponse(bytes, type, start, end)
      if (replacement) edit.replace(start, end, ...replacement)
    })
    return edit.result()
  }

  #noteRequest(bytes: Buffer, type: number, start: number, end: number): void {
    const body = start + HEADER_SIZE
    if (type === Request.copyData || type === Request.copyDone || type === Request.copyFail) return
    this.#midBatch = type !== Request.sync && type !== Request.query && type !== Request.functionCall
    const nameEnd = type === Request.query ? body : endOfString(bytes, body, end)
    const name = bytes.toString('latin1', body, nameEnd)

    if (type === Request.sync) this.#awaited.push({ kind: 'sync' })
    else if (type === Request.terminate) this.terminated = true
    else if (type === Request.functionCall) this.#awaited.push({ kind: 'query' })
    else if (type === Request.query) {
      const sql = bytes.toString('utf8', body, end - 1)
      this.#awaited.push({ kind: 'query', statement: this.#nextStatement(sql) })
    } else if (type === Request.parse) {
      const sql = bytes.toString('utf8', nameEnd + 1, endOfString(bytes, nameEnd + 1, end))
      const prepared = { name, sql, message: name ? Buffer.from(bytes.subarray(start, end)) : undefined }
      this.#prepared.supersede(name)
      this.#parsing.set(name, prepared)
      this.#awaited.push({ kind: 'parse', prepared, ours: false })
    } else if (type === Request.bind) {
      const statement = this.#nextStatement(this.sqlOf(nameAt(bytes, nameEnd + 1, end)), bytes.subarray(body, end))
      this.#portals.set(name, statement)
      this.#awaited.push({ kind: 'bind', statement })
    } else if (type === Request.execute) this.#awaited.push({ kind: 'execute', statement: this.#portals.get(name) })
    else if (type === Request.close && bytes[body] === STATEMENT) this.#prepared.remove(name.slice(1))
  }

  #nextStatement(sql: string, bind?: Buffer): Statement {
    const statement = this.#expected ?? this.createStatement(sql, bind)
    this.#expected = undefined
    this.requests++
    this.state.noteStatement(statement)
    return statement
  }

  /** As `#noteResponse`, for when the statement in hand may have a fault. */
  #filterResponse(bytes: Buffer, type: number, start: number, end: number): Buffer[] | undefined {
    const [head] = this.#awaited
    const body = start + HEADER_SIZE
    const fault = head?.statement?.fault
    if (typeof fault === 'object' && head.kind !== 'bind') {
      if (isPreliminary(type)) return []
      const error = type === Response.error ? disguisedError(bytes.subarray(body, end), fault) : undefined
      if (error) return this.#noteResponse(error, type, HEADER_SIZE, error.length) ?? [error]
    }
    this.#muted ||= fault === 'unanswered'
    const replacement = this.#noteResponse(bytes, type, body, end)
    if (!this.#muted) return replacement
    // Its Sync commits it. A client that has sent none, or is asked for COPY data, would wait for ever.
    this.severed ||= type === Response.readyForQuery || type === Response.copyIn || this.#awaited.length === 0
    return []
  }

  /** Returns what to send in the message's place, if it is not to go as it is. */
  #noteResponse(bytes: Buffer, type: number, body: number, end: number): Buffer[] | undefined {
    const [head] = this.#awaited
    switch (type) {
      case Response.dataRow:
        head?.statement?.noteRow()
        break
      case Response.parseComplete:
        if (head?.kind !== 'parse') break
        this.#prepared.add(head.prepared)
        this.#retire()
        return head.ours ? [] : undefined
      case Response.bindComplete:
        if (head?.kind === 'bind') this.#retire()
        break
      case Response.commandComplete:
        this.#completed(bytes.toString('latin1', body, end - 1))
        break
      case Response.portalSuspended:
      case Response.emptyQuery:
        head?.statement?.noteSuspension()
        if (head?.kind === 'execute') this.#end(this.#retire()?.statement)
        break
      case Response.error:
        this.#failed(errorFields(bytes.subarray(body, end)))
        break
      case Response.readyForQuery:
        this.#ready(bytes[body])
        break
      case Response.backendKeyData:
        this.#pid = bytes.readInt32BE(body)
        return [this.#observer.keyed(this.#pid)]
      case Response.copyIn:
        // During COPY, the backend ignores the Sync that the client sent behind Execute.
        if (head?.kind === 'execute' && this.#awaited[1]?.kind === 'sync') this.#awaited.splice(1, 1)
        this.#midBatch ||= head?.kind === 'execute' && this.#awaited.length === 1
    }
    return undefined
  }

  #completed(tag: string): void {
    const [head] = this.#awaited
    this.state.noteCommand(tag)
    if (DROPS_ALL_STATEMENTS.has(tag)) this.#prepared.clear()
    if (tag === 'CREATE DATABASE' && head?.statement) this.#observer.createdDatabase(head.statement.sql)
    head?.statement?.noteTag(tag)
    if (head?.kind === 'execute') this.#end(this.#retire()?.statement)
  }

  #failed(error: Statement['error']): void {
    const [head, next] = this.#awaited
    if (!head) return
    // A deferred constraint fails at the commit that Sync brings, after its statement seemed to have succeeded.
    let statement = head.kind === 'sync' ? this.#lastEnded : head.statement
    if (head.kind === 'parse')
      statement = next?.kind === 'bind' ? next.statement : this.createStatement(head.prepared.sql)
    if (statement) statement.error ??= error
    this.#end(statement)
  }

  #ready(status: number): void {
    this.#inTransaction = status !== IDLE
    if (status === IDLE) this.transactionsEnded++
    if (status === IDLE && this.#awaited.length === 1 && !this.#midBatch) this.#portals.clear()
    // Whatever is still awaited before the Sync failed, or was skipped after a failure.
    for (let next = this.#retire(); next && next.kind !== 'sync'; next = this.#retire()) {
      if (next.kind === 'parse' && next.ours) this.#prepared.markLost([next.prepared.name])
      if (next.kind !== 'query') continue
      this.#end(next.statement)
      break
    }
    this.#lastEnded = undefined
  }

  #retire(): Awaited | undefined {
    const head = this.#awaited.shift()
    if (head?.kind === 'parse' && this.#parsing.get(head.prepared.name) === head.prepared)
      this.#parsing.delete(head.prepared.name)
    return head
  }

  #end(statement: Statement | undefined): void {
    this.#lastEnded = statement
    if (statement?.end()) this.#observer.ended(statement)
  }
}
