import { eachMessage, errorFields, Framer, HEADER_SIZE, isFatal, Request, Response } from '@mayfly/wire'

const ANSWERED_BY_READY = [Request.query, Request.sync]
const NOT_A_REQUEST = [Request.password, Request.terminate]

/** Listens in on one connection. Drivers hide some of what they are told, and this does not. */
export class Tap {
  /** Each error, as its code or as `FATAL` and its code, and whether the client was waiting for an answer. */
  errors: Array<{ error: string; wasWaiting: boolean }> = []
  saidGoodbye = false
  /** It sent Terminate where its password was due. */
  brokeOffLogin = false
  /** The other end closed the connection before the client had begun to leave. */
  wasDismissed = false
  isClosed = false
  readonly #stream
  readonly #requests = new Framer()
  readonly #responses = new Framer()
  #hasStarted = false
  #sentPassword = false
  #isLeaving = false
  /** ReadyForQuery messages to come. The first ends the start-up. */
  #owed = 1
  #midBatch = false

  constructor(stream) {
    this.#stream = stream
    for (const method of ['write', 'end']) {
      const original = stream[method].bind(stream)
      const tapped = (bytes, ...rest) => {
        if (bytes instanceof Uint8Array) this.#sent(Buffer.from(bytes))
        return original(bytes, ...rest)
      }
      // A socket puts its own `write` back when it connects.
      Object.defineProperty(stream, method, { get: () => tapped, set() {} })
    }
    stream.on('data', (chunk) => this.#received(Buffer.from(chunk)))
    stream.on('close', () => (this.isClosed = true))
    for (const event of ['end', 'error']) stream.on(event, () => (this.wasDismissed ||= !this.#isLeaving))
  }

  get isWaiting(): boolean {
    return this.#owed > 0 || this.#midBatch
  }

  /** Leaves behind the driver's back. Only a socket can send RST. */
  cut(how: 'half-close' | 'destroy' | 'RST'): void {
    const stream = this.#stream
    if (this.isClosed || stream.writableEnded) return
    this.#isLeaving = true
    if (how === 'half-close') stream.end()
    else if (how === 'RST' && stream.resetAndDestroy && !stream.connecting) stream.resetAndDestroy()
    else stream.destroy()
  }

  #sent(bytes: Buffer): void {
    // The start-up packet alone has no type, and its length begins with a zero.
    const isStartup = !this.#hasStarted && bytes[0] === 0
    this.#hasStarted ||= isStartup
    if (isStartup) return
    eachMessage(this.#requests.push(bytes), (type) => {
      this.#sentPassword ||= type === Request.password
      if (type === Request.terminate) {
        this.saidGoodbye = this.#isLeaving = true
        this.brokeOffLogin = this.#owed > 0 && !this.#sentPassword
      }
      if (ANSWERED_BY_READY.includes(type)) this.#owed++
      if (!NOT_A_REQUEST.includes(type)) this.#midBatch = !ANSWERED_BY_READY.includes(type)
    })
  }

  #received(chunk: Buffer): void {
    const bytes = this.#responses.push(chunk)
    eachMessage(bytes, (type, start, end) => {
      if (type === Response.readyForQuery) this.#owed--
      if (type !== Response.error) return
      const body = bytes.subarray(start + HEADER_SIZE, end)
      const { code } = errorFields(body)
      this.errors.push({ error: isFatal(body) ? `FATAL ${code}` : code, wasWaiting: this.isWaiting })
    })
  }
}
