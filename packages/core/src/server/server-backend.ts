import type { Backend, Locale, Template } from '../backend.ts'
import { RecentlyUsed } from '../recently-used.ts'
import { type Address, parseAddress } from './address.ts'
import { serverFailure } from './errors.ts'
import { dropLeftover, findLeftovers } from './leftovers.ts'
import { newName } from './marks.ts'
import { OwnedDatabases } from './owned-databases.ts'
import { Run } from './run.ts'
import { ServerTemplate, type Workshop } from './server-template.ts'
import { findOrBuild } from './shared-template.ts'
import { emptySource } from './source.ts'
import { Spares } from './spares.ts'
import { type Sweep, sweep, sweepBlocking } from './sweep.ts'

/** PostgreSQL on an existing server. */
export class ServerBackend implements Backend {
  readonly #url: string
  readonly #address: Address
  readonly #shared = new RecentlyUsed<Template>()
  #starting: Promise<Workshop> | undefined
  #workshop: Workshop | undefined

  constructor(url: string) {
    this.#url = url
    this.#address = parseAddress(url)
  }

  async emptyTemplate(locale: Locale): Promise<Template> {
    const workshop = await this.#start()
    const source = await emptySource(workshop.run, locale).catch((cause) =>
      Promise.reject(serverFailure(this.#address.label, 'choose a locale', cause)),
    )
    return new ServerTemplate(workshop, source)
  }

  async importTemplate(bytes: Buffer): Promise<Template> {
    return ServerTemplate.import(await this.#start(), bytes)
  }

  /** Remembered here too, because a session can take its own lock again: the lock keeps out only other runs. */
  sharedTemplate(key: string, build: () => Promise<Template>): Promise<Template> {
    return this.#shared.get(key, async () => findOrBuild(await this.#start(), key, build))
  }

  async keep(template: Template, ms: number): Promise<string> {
    const { run, databases } = await this.#start()
    const copy = await databases.copy((template as ServerTemplate).source, 'snapshot')
    await databases.giveAway(copy, newName('kept'), { kind: 'kept', until: run.now + ms })
    return this.#address.urlOf(copy.name)
  }

  async close(): Promise<void> {
    const left = this.#leave()
    if (left) await sweep(left)
  }

  #start(): Promise<Workshop> {
    this.#starting ??= Run.start(this.#address).then(
      (run) => this.#settleIn(run),
      (error) => {
        this.#starting = undefined
        throw error
      },
    )
    return this.#starting
  }

  #settleIn(run: Run): Workshop {
    const databases = new OwnedDatabases(run)
    this.#workshop = { run, databases, spares: new Spares(databases) }
    process.once('exit', () => {
      const left = this.#leave()
      if (left) sweepBlocking(left)
    })
    // What fails here is left to the next run, or to `mayfly prune`.
    dropDeadRuns(run).catch(() => {})
    return this.#workshop
  }

  /** Ends the run. Returns what it leaves behind, if anything. */
  #leave(): Sweep | undefined {
    if (!this.#workshop) return undefined
    const { run, databases } = this.#workshop
    this.#workshop = undefined
    run.leave()
    return databases.hasAny ? { url: this.#url, run: run.id, databases: databases.all } : undefined
  }
}

/** Test runners kill their workers, so each run clears up after those before it. */
async function dropDeadRuns(run: Run): Promise<void> {
  for (const leftover of await findLeftovers(run, { now: run.now, templateAgeMs: Number.POSITIVE_INFINITY }))
    await run.inLane('drop', (admin) => dropLeftover(admin, leftover)).catch(() => {})
}
