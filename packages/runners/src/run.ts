/**
 * What a runner's main process does for one set of options. It builds the template on a thread, the first of those
 * that serve the workers. Global set-ups get a *draft*: a database in that state, from which the workers' template is then taken.
 */

import type { HostedTemplate, Step, TestDbOptions } from '@mayfly/core'
import { openOptionsOf, TestDb, templateFor, uniqueName, validateOptions } from '@mayfly/core'
import { chooseProvider, EnginePool, nativeVersion, type OpenOptions, type RemoteHost } from '@mayfly/host'
import { Guard } from './guard.ts'
import type { RunnerOptions, RunnerSettings } from './runner-options.ts'
import { needsOneFileAtATime, splitRunnerOptions, withPaths } from './runner-options.ts'
import { issueTicket, type Ticket } from './ticket.ts'

/** All that a worker needs, as plain data. */
export interface Handover {
  ticket: Ticket
  settings: RunnerSettings
}

const NOTHING_CONNECTED =
  'Mayfly: nothing connected to a test database in this run. If these tests use PostgreSQL, they may have reached ' +
  "another server. Mayfly sets DATABASE_URL and PG*; name the variables that the application reads in its option \"env\", as in { DB_HOST: 'host', DB_PORT: 'port' }."

// A process has one set of variables, so its runs take turns.
let guard: Guard | undefined
let entered: Run | undefined
let builds: Promise<unknown> = Promise.resolve()
const usedHosts = new Set<RemoteHost>()
/** By their first engine. */
const pools = new WeakMap<RemoteHost, EnginePool>()

export class Run {
  readonly settings: RunnerSettings
  readonly #options: TestDbOptions
  readonly #opening: OpenOptions
  /** What the steps made, and that with what set-ups have added. */
  #built: HostedTemplate | undefined
  #current: HostedTemplate | undefined
  /** Kept from being dropped while workers have its ticket. */
  #issued: HostedTemplate | undefined
  #draft: TestDb | undefined
  #draftPassword: string | undefined

  /** `locate` makes the paths among the options absolute. */
  constructor(runnerOptions: RunnerOptions, locate: (path: string) => string) {
    const [settings, given] = splitRunnerOptions(runnerOptions)
    const options = withPaths(given, locate)
    validateOptions(options)
    const pointed = (steps: TestDbOptions['seed']): Step[] => (steps as Step[]).map((step) => this.#pointed(step))
    this.settings = settings
    this.#options = { ...options, migrations: pointed(options.migrations), seed: pointed(options.seed) }
    this.#opening = { ...openOptionsOf(options), noteVisits: true }
  }

  /** Builds the template, unless its files are unchanged. Tells whether it is a new one, which no set-up has added to. */
  build(): Promise<boolean> {
    // The role may be one that a set-up makes.
    const result = builds.then(() => this.#startFrom({ ...this.#options, user: undefined }))
    builds = result.catch(() => {})
    return result
  }

  /** After a failed build, so that there is still something for the variables to lead to. */
  async buildEmpty(): Promise<void> {
    await this.#startFrom({ server: this.#options.server, postgres: this.#options.postgres })
  }

  /** Forgets what set-ups have written. The draft keeps its URL. */
  async rewind(): Promise<void> {
    this.#current = this.#built
    if (!this.#draft) return
    TestDb.internals(this.#draft).start = this.#built
    await this.#draft.reset()
  }

  /** Points this process's variables at the draft, as the superuser. */
  async enter(): Promise<void> {
    if (entered && entered !== this) await entered.#makeRoom()
    entered = this
    if (!this.#draft) {
      const start = this.#current as HostedTemplate
      const opening = { ...this.#opening, user: undefined, password: this.#draftPassword ?? this.#opening.password }
      // Not by the registry of names, where a test file of this process may need the same one.
      const database = await start.host.open(this.#options.name ?? uniqueName(), start.template, opening)
      this.#draft = TestDb.over({ database, start, locale: start.locale, user: undefined })
      this.#draftPassword = database.password
    }
    this.#point(this.#draft.url)
  }

  /** For the workers, with all that set-ups have committed so far. */
  async handOver(): Promise<Handover> {
    guard?.check()
    await this.#saveDraft(true)
    await this.#makeRoom()
    const issued = this.#current as HostedTemplate
    const engines = pools.get(issued.host as RemoteHost)
    if (this.#issued && this.#issued.template !== issued.template) engines?.withdraw(this.#issued.template)
    this.#issued = issued
    const pool = await engines?.offer(issued.template)
    return { ticket: { ...issueTicket(issued, this.#options.name, this.#opening), pool }, settings: this.settings }
  }

  async close(): Promise<void> {
    const draft = this.#draft
    this.#draft = undefined
    await draft?.closeWith({ quietly: true })
  }

  /** Gives this process its own variables back. */
  static restoreVariables(): void {
    guard?.restore()
  }

  /** Ends the guard, and gives a warning if there is cause. The variables stay, for clean-up that nothing awaited. */
  static async finish(): Promise<string | undefined> {
    guard?.release()
    const asked = [...usedHosts].map((host) => pools.get(host)?.takeVisited() ?? host.call('takeVisited'))
    usedHosts.clear()
    const visited = await Promise.all(asked)
    return visited.length > 0 && !visited.includes(true) ? NOTHING_CONNECTED : undefined
  }

  async #startFrom(options: TestDbOptions): Promise<boolean> {
    const built = await templateFor({ ...options, thread: 'worker' })
    const host = built.host as RemoteHost
    usedHosts.add(host)
    const choice = chooseProvider(options.server, built.postgres)
    if (built.postgres && choice.server === undefined && !nativeVersion(choice) && !pools.has(host))
      pools.set(host, new EnginePool(host, built.postgres))
    if (built.template === this.#built?.template) return false
    this.#built = built
    await this.rewind()
    return true
  }

  async #saveDraft(checkUser: boolean): Promise<void> {
    const draft = this.#draft
    const { user } = this.#options
    if (!draft) return
    const { database } = TestDb.internals(draft)
    // On a server, a copy is slow.
    if ((await database.instruments.awaitReport(1)).total > 0)
      this.#current = { ...(this.#current as HostedTemplate), template: await database.snapshot() }
    if (checkUser && user !== undefined) await templateFor({ from: await draft.snapshot(), user })
  }

  /** Closes the draft if no other database could open beside it. */
  async #makeRoom(): Promise<void> {
    if (!needsOneFileAtATime(this.#options)) return
    await this.#saveDraft(false)
    await this.close()
  }

  /** A step written as code may run the application's own migrator, which reads the variables. */
  #pointed(step: Step): Step {
    const pointing = (apply: (db: TestDb) => unknown) => async (db: TestDb) => {
      this.#point(db.url)
      await apply(db)
      guard?.check()
    }
    if (typeof step === 'function') return pointing(step)
    if (typeof step === 'string' || !('migrate' in step)) return step
    return { fingerprint: () => step.fingerprint(), migrate: pointing((db) => step.migrate(db)) }
  }

  #point(url: string): void {
    guard = new Guard(globalThis, url, this.settings)
  }
}
