import type { Statement } from '@mayfly/session'
import { errorFields, HEADER_SIZE, INT32_SIZE, Request, Response } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import type { Batch } from './batches.ts'
import type { Answer } from './commands.ts'

const INT16_SIZE = 2
const SHOWN_COLUMNS = 8
const SHOWN_BYTES = 40

/**
 * A batch that has been released, until its client has the answer.
 *
 * Outside a transaction, a statement's locks are gone by the time that it is answered. To see them, its commit is held
 * back: by keeping its Sync, or, for a simple query, by a BEGIN and a COMMIT that the client hears nothing of.
 */
export class Flight {
  readonly id: number
  readonly statement: Statement
  /** What to send now. */
  readonly opening: Buffer[]
  /** What to send to let it commit, while that is still held back. */
  closing: Buffer | undefined
  /** Whether to send that without being told to. */
  closesItself = false
  /** Whether the client may add to it, as it has not sent its Sync. */
  isOpen: boolean
  /** For the client. */
  readonly held: Buffer[] = []
  #phase: 'plain' | 'begin' | 'body' | 'commit' = 'plain'
  #firstRow: Answer['firstRow']

  constructor(id: number, { messages, statement, whole }: Batch, holdsCommit: boolean) {
    this.id = id
    this.statement = statement as Statement
    this.isOpen = !whole
    this.opening = messages
    if (!holdsCommit) return
    if (messages[messages.length - 1][0] === Request.sync) {
      this.opening = [...messages.slice(0, -1), serialize.flush()]
      this.closing = serialize.sync()
    } else {
      this.opening = [serialize.query('begin'), ...messages]
      this.closing = serialize.query('commit')
      this.#phase = 'begin'
    }
  }

  get answer(): Answer {
    const { rowCount, error } = this.statement.toEntry()
    return { rowCount, error, firstRow: this.#firstRow }
  }

  hear(message: Buffer): void {
    const [type, body] = [message[0], message.subarray(HEADER_SIZE)]
    const phase = this.#phase
    if (type === Response.readyForQuery && (phase === 'begin' || phase === 'body')) {
      this.#phase = phase === 'begin' ? 'body' : 'commit'
      return
    }
    if (type === Response.commandComplete) {
      if (phase === 'begin' || phase === 'commit') return
      this.statement.noteTag(body.toString('latin1', 0, body.length - 1))
    } else if (type === Response.error) this.statement.error ??= errorFields(body)
    else if (type === Response.dataRow) this.#firstRow ??= cellsOf(body)
    this.held.push(message)
  }
}

function cellsOf(row: Buffer): Array<string | null> {
  let at = INT16_SIZE
  return Array.from({ length: Math.min(row.readUInt16BE(0), SHOWN_COLUMNS) }, () => {
    const length = row.readInt32BE(at)
    const start = at + INT32_SIZE
    at = start + Math.max(length, 0)
    if (length < 0) return null
    const shown = row.subarray(start, Math.min(at, start + SHOWN_BYTES))
    // Text has no NUL, so that is a value sent in binary.
    return `${shown.includes(0) ? `\\x${shown.toString('hex')}` : shown}${length > SHOWN_BYTES ? '…' : ''}`
  })
}
