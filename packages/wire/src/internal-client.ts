import { serialize } from 'pg-protocol'
import type { BackendMessage, DataRowMessage } from 'pg-protocol/dist/messages.js'
import { Parser } from 'pg-protocol/dist/parser.js'
import type { Channel, Peer } from './provider.ts'

export type Row = Array<string | null>

export interface Reply {
  rows: Row[]
  /** The last statement's error, if it failed. */
  error?: Error & { code?: string }
  /** The positions of the statements that failed. */
  failed: number[]
  /** Everything that the backend sent. */
  bytes: Buffer
}

/** A statement with its values, or text of several statements. */
export type Sql = string | { text: string; values: string[] }

interface Exchange {
  count: number
  answered: number
  failed: number[]
  rows: Row[]
  chunks: Buffer[]
  error?: Error
  resolve(reply: Reply): void
  reject(error: Error): void
}

/** The connection closed, and the backend gave no reason. */
export class BackendExited extends Error {}

/** Runs Mayfly's own statements on a connection that belongs, or will belong, to a user's client. */
export class InternalClient implements Peer {
  readonly #parser = new Parser()
  #exchange: Exchange | undefined
  #closed: Error | undefined

  isWaiting(): boolean {
    return this.#exchange !== undefined
  }

  /** Waits for the answer to a start-up packet, or to `count` requests that each end in ReadyForQuery. */
  reply(count: number = 1): Promise<Reply> {
    if (this.#closed) return Promise.reject(this.#closed)
    return new Promise((resolve, reject) => {
      this.#exchange = { count, answered: 0, failed: [], rows: [], chunks: [], resolve, reject }
    })
  }

  /** Sends the statements at once. Each runs whether or not those before it failed. A buffer holds messages up to one Sync. */
  run(channel: Pick<Channel, 'write'>, ...statements: Array<Sql | Buffer>): Promise<Reply> {
    const reply = this.reply(statements.length)
    channel.write(Buffer.concat(statements.flatMap(messagesFor)))
    return reply
  }

  receive(bytes: Buffer): void {
    this.#exchange?.chunks.push(bytes)
    this.#parser.parse(bytes, this.#handle)
  }

  drain(): void {}

  close(crash?: Error): void {
    this.#closed = crash ?? this.#exchange?.error ?? new BackendExited('the backend exited')
    this.#exchange?.reject(this.#closed)
  }

  readonly #handle = (message: BackendMessage): void => {
    const exchange = this.#exchange
    if (!exchange) return
    if (message.name === 'dataRow') exchange.rows.push((message as DataRowMessage).fields)
    else if (message.name === 'error') {
      exchange.error = message as unknown as Error
      exchange.failed.push(exchange.answered)
    } else if (message.name === 'readyForQuery' && ++exchange.answered === exchange.count) {
      this.#exchange = undefined
      const { rows, error, failed, chunks } = exchange
      exchange.resolve({ rows, error, failed, bytes: Buffer.concat(chunks) })
    }
  }
}

function messagesFor(sql: Sql | Buffer): Buffer[] {
  if (typeof sql === 'string') return [serialize.query(sql)]
  if (!('text' in sql)) return [sql]
  return [
    serialize.parse({ text: sql.text }),
    serialize.bind({ values: sql.values }),
    serialize.execute(),
    serialize.sync(),
  ]
}

/** For statements that must succeed. */
export function succeeded(reply: Reply): Reply {
  if (reply.error) throw reply.error
  return reply
}
