import { Backends, type LastingChannel, type Run } from '@mayfly/provider-server'
import { type Channel, type ConnectRequest, type Peer, type Startup, SUPERUSER } from '@mayfly/wire'
import { Connector } from './connector.ts'
import type { DataFolder } from './data-folder.ts'
import type { Grounds } from './grounds.ts'
import type { Image } from './image.ts'
import { Ledger } from './ledger.ts'
import type { Postmaster } from './postmaster.ts'
import { SpentFiles } from './spent-files.ts'
import { survey } from './survey.ts'

const SETTINGS_FILES = ['postgresql.conf', 'postgresql.auto.conf']
const SLOTS = 'pg_replslot'

/** `isThere` tells whether the backend is in the test database, which a test may have dropped. */
export type Work<T> = (run: Run, isThere: boolean) => Promise<T>

/** Whether such a client's backend could do a reset's work: it is the superuser's, in the test database. */
export function isLendable({ parameters }: Startup, name: string): boolean {
  const user = parameters.get('user')
  return user === SUPERUSER && (parameters.get('database') || user) === name && !parameters.has('replication')
}

/** All that is known of a server from its start to its stop. */
export class RunningServer {
  readonly folder: DataFolder
  readonly postmaster: Postmaster
  readonly backends = new Backends()
  readonly spent = new SpentFiles()
  /** What the test database is called now. */
  name: string
  /** Undefined while only a restart can put it back. */
  ledger: Ledger | undefined
  readonly #connector: Connector
  readonly #version: number
  readonly #lendable = new WeakSet<LastingChannel>()
  readonly #ahead = new Map<Startup, LastingChannel>()

  constructor(grounds: Grounds, folder: DataFolder, postmaster: Postmaster, name: string) {
    this.folder = folder
    this.postmaster = postmaster
    this.name = name
    this.#connector = new Connector(grounds, postmaster)
    this.#version = grounds.installation.version
  }

  /** The log shows neither ALTER SYSTEM nor a replication slot. */
  get hasChangesOutsideLog(): boolean {
    const { folder } = this
    return !SETTINGS_FILES.every((name) => folder.isUnchanged(name)) || folder.list(SLOTS).length > 0
  }

  async connect({ startup, former, letGo }: ConnectRequest, peer: Peer): Promise<Channel> {
    const kept = this.backends.giveBack(former, peer)
    if (kept) return kept
    const channel = this.#ahead.get(startup) ?? (await this.#connector.logIn(startup))
    this.#ahead.delete(startup)
    if (isLendable(startup, this.name)) this.#lendable.add(channel)
    return this.backends.add(channel, peer, letGo)
  }

  /** On a new backend. */
  asSuperuser<T>(work: Work<T>): Promise<T> {
    return this.#connector.asSuperuser(this.name, work)
  }

  /**
   * A new backend takes longer than a whole reset. So this borrows one that a session has set aside, or else starts the
   * one that the `next` client gets if the work succeeds.
   */
  async duringReset(next: Startup | undefined, work: Work<boolean>): Promise<boolean> {
    const lent = this.backends.waiting.find((channel) => this.#lendable.has(channel))
    if (lent) return lent.borrow((run) => work(run, true))
    if (!next) return this.asSuperuser(work)
    const parameters = new Map(next.parameters).set('database', this.name)
    const channel = await this.#connector.logIn({ ...next, parameters })
    const isDone = await channel.borrow((run) => work(run, true)).catch(() => false)
    if (isDone) this.#ahead.set(next, channel)
    else channel.cut()
    return isDone
  }

  /** For a server that equals the image now. */
  async openLedger(run: Run, image: Image): Promise<Ledger | undefined> {
    const found = await survey(run)
    const ledger = found && new Ledger(this.folder, this.#version, found)
    ledger?.enter(image)
    this.ledger = ledger?.covers(image) ? ledger : undefined
    return this.ledger
  }
}
