import { type PostgresVersion, RecentlyUsed } from '@mayfly/base'
import type { Abilities, Locale, Provider } from '@mayfly/wire'
import { type Address, parseAddress } from './address.ts'
import { cannotWork, serverFailure } from './errors.ts'
import { Lease } from './lease.ts'
import { dropLeftover, findLeftovers } from './leftovers.ts'
import { newName } from './marks.ts'
import { OwnedDatabases } from './owned-databases.ts'
import { ReadyCopies } from './ready-copies.ts'
import type { Copyable } from './server-fork.ts'
import { ServerTemplate } from './server-template.ts'
import { findOrBuild } from './shared-template.ts'
import { emptySource } from './source.ts'
import { type Sweep, sweep, sweepBlocking } from './sweep.ts'
import type { Workshop } from './workshop.ts'

const LACKS: Abilities['lacks'] = {
  clock: cannotWork('db.clock'),
  maxSize: cannotWork('The option "maxSize"'),
  saving: cannotWork('Saving to a file'),
  savedFiles: cannotWork('A saved file in "from"'),
  standIns: cannotWork('A stand-in for an extension'),
}

/** PostgreSQL on an existing server. */
export class ServerProvider implements Provider<ServerTemplate> {
  readonly abilities: Abilities
  readonly #url: string
  readonly #address: Address
  readonly #shared = new RecentlyUsed<ServerTemplate>()
  #starting: Promise<Workshop> | undefined
  #workshop: Workshop | undefined

  /** `postgres` is the major version that the server must have. */
  constructor(url: string, { postgres }: { postgres?: PostgresVersion } = {}) {
    this.abilities = { version: postgres, lacks: LACKS, needsClosing: true }
    this.#url = url
    this.#address = parseAddress(url)
  }

  async emptyTemplate(locale: Locale): Promise<ServerTemplate> {
    const workshop = await this.#start()
    const source = await emptySource(workshop.lease, locale).catch((cause) =>
      Promise.reject(serverFailure(this.#address.label, 'choose a locale', cause)),
    )
    return new ServerTemplate(workshop, source)
  }

  async importTemplate(bytes: Buffer): Promise<ServerTemplate> {
    return ServerTemplate.import(await this.#start(), bytes)
  }

  /** Remembered here too, because a session can take its own lock again: the lock keeps out only other leases. */
  sharedTemplate(key: string, build: () => Promise<ServerTemplate>): Promise<ServerTemplate> {
    return this.#shared.get(key, async () => findOrBuild(await this.#start(), key, build))
  }

  async keep(template: Copyable, ms: number): Promise<string> {
    const { lease, databases } = await this.#start()
    const copy = await databases.copy(template.source, 'snapshot')
    await databases.giveAway(copy, newName('kept'), { kind: 'kept', until: lease.now + ms })
    return this.#address.urlOf(copy.name)
  }

  async close(): Promise<void> {
    const left = this.#leave()
    if (left) await sweep(left)
  }

  #start(): Promise<Workshop> {
    this.#starting ??= Lease.start(this.#address, this.abilities.version).then(
      (lease) => this.#settleIn(lease),
      (error) => {
        this.#starting = undefined
        throw error
      },
    )
    return this.#starting
  }

  #settleIn(lease: Lease): Workshop {
    const databases = new OwnedDatabases(lease)
    this.#workshop = { lease, databases, readyCopies: new ReadyCopies(databases) }
    process.once('exit', () => {
      const left = this.#leave()
      if (left) sweepBlocking(left)
    })
    // What fails here is left to the next lease, or to `mayfly prune`.
    dropDeadLeases(lease).catch(() => {})
    return this.#workshop
  }

  /** Ends the lease. Returns what it leaves behind, if anything. */
  #leave(): Sweep | undefined {
    if (!this.#workshop) return undefined
    const { lease, databases } = this.#workshop
    this.#workshop = undefined
    lease.leave()
    return databases.hasAny ? { url: this.#url, lease: lease.id, databases: databases.all } : undefined
  }
}

/** Test runners kill their workers, so each lease clears up after those before it. */
async function dropDeadLeases(lease: Lease): Promise<void> {
  for (const leftover of await findLeftovers(lease, { now: lease.now, templateAgeMs: Number.POSITIVE_INFINITY }))
    await lease.inLane('drop', (admin) => dropLeftover(admin, leftover)).catch(() => {})
}
