import { Queue, within } from '@mayfly/base'
import { InternalClient, PROTOCOL_3_0, type Sql, succeeded } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import type { Address } from './address.ts'
import { logIn } from './login.ts'
import { ServerChannel } from './server-channel.ts'

/** Long enough to copy a large template on a slow disk. */
const ANSWER_LIMIT_MS = 600_000
const SETTINGS = {
  application_name: 'mayflydb',
  client_encoding: 'UTF8',
  search_path: 'pg_catalog',
  statement_timeout: '0',
  lock_timeout: '120s',
  default_transaction_read_only: 'off',
  default_transaction_isolation: 'read committed',
  synchronous_commit: 'off',
  // With these, the server frees the locks of a machine that has vanished within about a minute.
  tcp_keepalives_idle: '30',
  tcp_keepalives_interval: '10',
  tcp_keepalives_count: '3',
}
/** By a query, since a server refuses a start-up packet that names a setting it is too old for. */
const NO_TIMEOUTS = `select set_config(name, '0', false) from pg_settings
  where name in ('idle_session_timeout', 'transaction_timeout')`

/** Every column that Mayfly asks for is non-null text. */
export type Rows = string[][]

/** Whatever runs Mayfly's own statements. */
export interface Admin {
  /** Runs the statements as one transaction, but CREATE and DROP DATABASE, which must come first, commit alone. */
  run(...statements: Sql[]): Promise<Rows>
}

/** One of Mayfly's own connections, to the database that the URL names. */
export class AdminConnection implements Admin {
  readonly channel: ServerChannel
  readonly #client = new InternalClient()
  readonly #queue = new Queue()

  private constructor(channel: ServerChannel) {
    this.channel = channel
    channel.setPeer(this.#client)
  }

  static async open(address: Address, ...first: Sql[]): Promise<AdminConnection> {
    const parameters = new Map(Object.entries({ ...SETTINGS, database: address.database }))
    const loggedIn = await logIn(address, { version: PROTOCOL_3_0, parameters })
    const connection = new AdminConnection(new ServerChannel(address, loggedIn))
    try {
      await connection.run(NO_TIMEOUTS, ...first)
      return connection
    } catch (error) {
      connection.channel.cut()
      throw error
    }
  }

  /** One write and one Sync: the server stops at the first failure, and otherwise finishes even if we are killed. */
  run(...statements: Sql[]): Promise<Rows> {
    const messages = statements.flatMap((sql) => {
      const { text, values } = typeof sql === 'string' ? { text: sql, values: [] } : sql
      return [serialize.parse({ text }), serialize.bind({ values }), serialize.execute()]
    })
    return this.#queue.add(async () => {
      const reply = this.#client.reply()
      this.channel.write(Buffer.concat([...messages, serialize.sync()]))
      return succeeded(await within(ANSWER_LIMIT_MS, reply, () => this.channel.cut())).rows as Rows
    })
  }

  /** After what has been asked already. */
  close(): Promise<void> {
    return this.#queue.add(async () => {
      this.channel.write(serialize.end())
      this.channel.destroy()
    })
  }
}
