import { attempts } from '@mayfly/base'
import { quoteName } from '@mayfly/wire'
import type { Admin } from './admin-connection.ts'
import { serverFailure } from './errors.ts'
import type { Lease } from './lease.ts'
import { type DatabaseRef, dropping, findDatabase, type Mark, marking, newName, renaming } from './marks.ts'
import type { Source } from './source.ts'
import { applyTraits } from './traits.ts'

/** With more drops than this still to do, those who ask for another wait for it, so that the disk does not fill. */
const MAX_BACKLOG = 8
const EVICTION_LIMIT_MS = 5000
const EVICT = `select pg_terminate_backend(pid) from pg_stat_activity where datid = $1 and pg_has_role(usesysid, 'usage')`

/** The databases that a lease has made, and must drop. */
export class OwnedDatabases {
  readonly #lease: Lease
  readonly #owned = new Set<DatabaseRef>()
  /** By name, since a name cannot be used again until its drop is over. */
  readonly #drops = new Map<string, Promise<void>>()
  /** The oids of those that a backend would not leave. */
  readonly #occupied = new Set<string>()

  constructor(lease: Lease) {
    this.#lease = lease
  }

  get all(): DatabaseRef[] {
    return [...this.#owned]
  }

  /** Whether the server holds anything of this lease's, or is about to. */
  get hasAny(): boolean {
    return this.#owned.size > 0 || this.#lease.backlog('copy') > 0
  }

  has(database: DatabaseRef): boolean {
    return this.#owned.has(database)
  }

  async copy(source: Source, purpose: 'ready' | 'snapshot'): Promise<DatabaseRef> {
    const name = newName(purpose)
    const make = async (admin: Admin): Promise<DatabaseRef> => {
      const [[oid]] = await admin.run(
        `create database ${quoteName(name)} template ${quoteName(source.name)} ${source.clauses}`,
        marking(name, this.#lease.mark),
        { text: 'select oid from pg_database where datname = $1', values: [name] },
      )
      const database = { name, oid }
      this.#owned.add(database)
      await applyTraits(admin, name, source.traits).catch((error) => {
        this.drop(database)
        throw error
      })
      return database
    }
    return this.#lease
      .inLane('copy', make)
      .catch((cause) => Promise.reject(serverFailure(this.#lease.address.label, 'copy a database', cause)))
  }

  /** All or none of them. */
  async rename(...changes: Array<[database: DatabaseRef, name: string]>): Promise<void> {
    await this.#lease.run(...changes.flatMap(([{ name }, to]) => renaming(name, to, this.#lease.mark)))
    for (const [database, name] of changes) database.name = name
  }

  /** Lets a database outlive the lease. */
  async giveAway(database: DatabaseRef, name: string, mark: Mark, attributes: string = ''): Promise<void> {
    const altering = attributes ? [`alter database ${quoteName(name)} ${attributes}`] : []
    await this.#lease.run(...renaming(database.name, name, mark), ...altering)
    database.name = name
    this.#owned.delete(database)
  }

  /**
   * Ends the backends that are still in it. A copy, a rename or a drop would look for their exit only every 100 ms.
   * Resolves to false if one stays, in a statement that cannot be interrupted.
   */
  async evict({ oid }: DatabaseRef, admin: Admin = this.#lease): Promise<boolean> {
    for await (const _ of attempts(EVICTION_LIMIT_MS))
      if ((await admin.run({ text: EVICT, values: [oid] })).length === 0) return true
    this.#occupied.add(oid)
    return false
  }

  /** Drops it in the background. One that cannot be dropped is tried again at exit, and then left to `prune`. */
  async drop(database: DatabaseRef): Promise<void> {
    if (!this.#owned.has(database)) return
    const { name, oid } = database
    const done = this.#lease
      .inLane('drop', async (admin) => {
        if ((await this.#isDropBlocked(admin)) || !(await this.evict(database, admin))) return
        if ((await findDatabase(admin, name))?.oid === oid) await admin.run(dropping(name))
        this.#owned.delete(database)
      })
      .catch(() => {})
      .finally(() => this.#drops.get(name) === done && this.#drops.delete(name))
    this.#drops.set(name, done)
    if (this.#lease.backlog('drop') > MAX_BACKLOG) await done
  }

  /** From PostgreSQL 15 on, every DROP DATABASE waits for every backend of the server to look for interrupts. */
  async #isDropBlocked(admin: Admin): Promise<boolean> {
    for (const oid of this.#occupied)
      if ((await admin.run({ text: EVICT, values: [oid] })).length === 0) this.#occupied.delete(oid)
    return this.#occupied.size > 0
  }

  /** Resolves once no drop of a database of this name is under way. */
  async dropped(name: string): Promise<void> {
    await this.#drops.get(name)
  }
}
