import { type Channel, InternalClient, type Peer, type Sql, succeeded } from '@mayfly/wire'

/** Starts a backend, as the superuser, that no session knows of. */
export type OpenBackend = (peer: Peer) => Promise<Channel>

/** The stage's own connection, from which it looks at the others' locks. It connects when first asked. */
export class Monitor {
  readonly #open: OpenBackend
  #connection: Promise<{ client: InternalClient; channel: Channel }> | undefined

  constructor(open: OpenBackend) {
    this.#open = open
  }

  async rows(sql: Sql): Promise<string[][]> {
    this.#connection ??= this.#connect()
    const { client, channel } = await this.#connection
    return succeeded(await client.run(channel, sql)).rows as string[][]
  }

  /** Before its database is replaced or copied. */
  async disconnect(): Promise<void> {
    const connection = this.#connection
    this.#connection = undefined
    await connection?.then(
      ({ channel }) => channel.destroy(),
      () => {},
    )
  }

  async #connect(): Promise<{ client: InternalClient; channel: Channel }> {
    const client = new InternalClient()
    const [, channel] = await Promise.all([client.reply(), this.#open(client)])
    return { client, channel }
  }
}
