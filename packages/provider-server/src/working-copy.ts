import type { Channel, ConnectRequest, Peer } from '@mayfly/wire'
import { Backends } from './backends.ts'
import { ClientChannel } from './client-channel.ts'
import { logInClient } from './client-login.ts'
import { majorOf } from './facts.ts'
import type { Run } from './lasting-channel.ts'
import { Ledger, NEWEST_KNOWN_LOG, type Outcome } from './ledger.ts'
import { firstLook } from './look.ts'
import type { DatabaseRef } from './marks.ts'
import type { Source } from './source.ts'
import { type Survey, survey } from './survey.ts'
import { visit } from './visit.ts'
import type { Workshop } from './workshop.ts'

const surveys = new WeakMap<Source, Survey | undefined>()

/** A copy that tests use, with its backends. It passes from fork to fork for as long as it can be put back in place. */
export class WorkingCopy {
  readonly source: Source
  readonly database: DatabaseRef
  readonly #workshop: Workshop
  readonly #backends = new Backends()
  /** From its first client on. It gives undefined where only a copy can put it back. */
  #ledger: Promise<Ledger | undefined> | undefined

  constructor(workshop: Workshop, source: Source, database: DatabaseRef) {
    this.source = source
    this.database = database
    this.#workshop = workshop
  }

  /** Until a client connects, it equals its source. */
  get isUntouched(): boolean {
    return !this.#backends.wereUsed
  }

  /** `destination` is this database, or one that a test has created. */
  async connect({ startup, former, letGo }: ConnectRequest, destination: string, peer: Peer): Promise<Channel> {
    const backends = this.#backends
    // Even a login that fails may have fired a trigger.
    backends.wereUsed = true
    if (former instanceof ClientChannel && backends.waiting.includes(former)) {
      // If the role has gone, the new login says so.
      await former.becomeSessionUser().catch(() => {})
      const kept = backends.giveBack(former, peer)
      if (kept) return kept
    }
    this.#ledger ??= this.#openLedger().catch(() => undefined)
    const mayLast = (await this.#ledger) !== undefined && destination === this.database.name
    const channel = await logInClient(this.#workshop.lease, startup, destination, { letGo, mayLast })
    return backends.add(channel, peer, letGo)
  }

  /** Once the sessions have let go of their backends. After any other outcome than `done`, it is fit only to be dropped. */
  async putBack(): Promise<Outcome> {
    if (this.isUntouched) return 'done'
    const ledger = await this.#ledger
    if (!ledger || !(await this.#backends.settle())) return 'needs a copy'
    const { waiting } = this.#backends
    const pids = waiting.flatMap(({ pid }) => pid ?? [])
    const work = (run: Run): Promise<Outcome> => ledger.putBack(run, pids)
    const working = waiting[0] ? waiting[0].borrow(work) : visit(this.#workshop.lease, this.database.name, work)
    const outcome = await working.catch((): Outcome => 'needs a copy')
    if (outcome === 'done') this.#backends.wereUsed = false
    else {
      this.#ledger = Promise.resolve(undefined)
      // It may be in a transaction, so no client may get it back.
      waiting[0]?.destroy()
    }
    return outcome
  }

  /** Once the sessions have let go of their backends. Resolves to false if a backend stays in it. */
  async vacate(): Promise<boolean> {
    await this.#backends.close()
    return this.#workshop.databases.evict(this.database)
  }

  async drop(): Promise<void> {
    await this.#backends.close()
    await this.#workshop.databases.drop(this.database)
  }

  /** Only a superuser may read the log, and update `pg_class`. */
  async #openLedger(): Promise<Ledger | undefined> {
    const { lease } = this.#workshop
    const version = majorOf(lease.facts)
    if (!lease.facts.isSuperuser || version > NEWEST_KNOWN_LOG) return undefined
    if (!surveys.has(this.source)) surveys.set(this.source, await visit(lease, this.database.name, survey))
    const found = surveys.get(this.source)
    const oid = Number(this.database.oid)
    return found && new Ledger(oid, version, found, await firstLook(lease, oid))
  }
}
