import { MayflyError, now } from '@mayfly/base'
import type { Cluster, Connection } from '@mayfly/engine'
import type { Channel, ConnectRequest, Fork, Limits, Locale, Peer, Template } from '@mayfly/wire'
import { crashRefusal, serializeStartup } from '@mayfly/wire'
import { renameStatements, retire, spareCanServe, useSpare } from './spare-backend.ts'

/** What a fork needs of its template. */
export interface Frozen extends Template {
  readonly cluster: Cluster
  /** What the test database is called in it. */
  readonly database: string
  /** What its spare backend answered to its start-up packet. */
  readonly greeting: Buffer
  /** Makes a template of a cluster that descends from this one. */
  freeze(cluster: Cluster, database: string): Promise<Template>
}

/** A fork of a template's cluster. It is made on first use, so one that no test touches costs next to nothing. */
export class EmbeddedFork implements Fork {
  readonly ready: Promise<void> = Promise.resolve()
  readonly #template: Frozen
  readonly #name: string
  readonly #limits: Limits
  #clock: () => number = now
  #cluster: Cluster | undefined
  #started: Promise<void> | undefined
  #spare: Connection | undefined

  constructor(template: Frozen, name: string, limits: Limits) {
    this.#limits = limits
    this.#template = template
    this.#name = name
  }

  async connect({ startup, pid, isPidTaken }: ConnectRequest, peer: Peer): Promise<Channel> {
    this.#started ??= this.#start()
    await this.#started
    const cluster = this.#cluster as Cluster
    if (cluster.failure) throw crashRefusal(cluster.failure)
    // Only the first client may have the spare: a later one must see what ALTER ROLE … SET has done since.
    const spare = this.#spare
    this.#spare = undefined
    const pidFits = spare && (pid === undefined ? !isPidTaken(spare.pid) : pid === spare.pid)
    if (pidFits && spareCanServe(startup, this.#name)) {
      spare.handOver(peer)
      spare.renew()
      peer.receive(this.#template.greeting)
      return spare
    }
    if (spare) await retire(spare)
    const connection = cluster.connect(peer, pid)
    connection.write(serializeStartup(startup))
    return connection
  }

  useClock(read: () => number): void {
    this.#clock = read
  }

  async snapshot(): Promise<Template> {
    return this.#started ? this.#template.freeze(await this.#copy(), this.#name) : this.#template
  }

  async save(path: string, locale: Locale): Promise<void> {
    this.#started ??= this.#start()
    const [cluster, { save }] = await Promise.all([this.#copy(), import('./stored/save.ts')])
    await save(cluster, this.#name, locale, path)
  }

  async discard(): Promise<void> {
    this.#cluster?.discard()
  }

  async #copy(): Promise<Cluster> {
    await this.#started
    const cluster = this.#cluster as Cluster
    if (cluster.failure)
      throw new MayflyError('MAYFLY_CRASHED', crashRefusal(cluster.failure).message, { cause: cluster.failure })
    return cluster.fork()
  }

  async #start(): Promise<void> {
    this.#cluster = this.#template.cluster.fork()
    this.#cluster.sqlClock = () => this.#clock()
    if (this.#limits.maxSize !== undefined) this.#cluster.quota.limitGrowth(this.#limits.maxSize)
    this.#spare = await useSpare(this.#cluster, renameStatements(this.#template.database, this.#name))
  }
}
