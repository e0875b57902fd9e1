import { Queue } from '@mayfly/base'
import { Backends, type LastingChannel, type Run } from '@mayfly/provider-server'
import { type Channel, type ConnectRequest, MAINTENANCE_DATABASE, type Peer, SUPERUSER } from '@mayfly/wire'
import { Boot, borrow } from './boot.ts'
import type { DataFolder } from './data-folder.ts'
import { nativeFailure } from './errors.ts'
import type { Grounds } from './grounds.ts'
import type { Contents, Image } from './image.ts'
import { Ledger } from './ledger.ts'
import { SpentFiles } from './spent-files.ts'
import { change, dropTemporaryTables, type Look, listDatabases, look, renaming, survey } from './survey.ts'

/** What ALTER SYSTEM writes, and where replication slots are. The log shows neither. */
const ALTERED_SETTINGS = 'postgresql.auto.conf'
const SETTINGS = 'postgresql.conf'
const SLOTS = 'pg_replslot'
/** A server that is still writing after so many readings of its folder is stopped for its snapshot. */
const READINGS = 5

/** A server that serves one database at a time. It is put back in place where it can be, and else by a restart. */
export class PrivateServer {
  readonly #grounds: Grounds
  readonly #folder: DataFolder
  readonly #queue = new Queue()
  readonly backends = new Backends()
  /** The backends that are the superuser's, in the test database. */
  readonly #lendable = new WeakSet<LastingChannel>()
  /** What it was last made, or frozen as. */
  #image: Image
  #name: string
  #boot: Boot | undefined
  /** Undefined while only a restart can put it back. */
  #ledger: Ledger | undefined
  #spent = new SpentFiles()

  /** It starts at the first `become`. */
  constructor(grounds: Grounds, folder: DataFolder, image: Image) {
    this.#grounds = grounds
    this.#folder = folder
    this.#image = image
    this.#name = image.database
  }

  get port(): number {
    return this.#running.postmaster.port
  }

  /** Whether it could probably become this image without a restart. */
  suits(image: Image): boolean {
    return this.#image === image || (this.#ledger?.knows(image) ?? false)
  }

  /** Once the sessions have let go of their backends. The image's test database gets the name. */
  become(image: Image, name: string = image.database): Promise<void> {
    return this.#queue.add(async () => {
      const isDone = await this.#putBack(image, name).catch(() => false)
      if (!isDone) await this.#restart(image, name)
      this.#image = image
      this.#name = name
      this.backends.wereUsed = false
    })
  }

  async connect({ startup, former, letGo }: ConnectRequest, peer: Peer): Promise<Channel> {
    const kept = this.backends.giveBack(former, peer)
    if (kept) return kept
    const channel = await this.#running.logIn(startup)
    const [user, database, replication] = ['user', 'database', 'replication'].map((key) => startup.parameters.get(key))
    if (user === SUPERUSER && (database || user) === this.#name && !replication) this.#lendable.add(channel)
    return this.backends.add(channel, peer, letGo)
  }

  asSuperuser<T>(work: (run: Run, isThere: boolean) => Promise<T>): Promise<T> {
    return this.#running.asSuperuser(this.#name, work)
  }

  /** What is committed now. Where it cannot be read while the server runs, `detachSessions` comes first. */
  freeze(detachSessions: () => Promise<void>): Promise<Image> {
    return this.#queue.add(async () => {
      if (!this.backends.wereUsed) return this.#image
      const running = await this.asSuperuser((run, isThere) => this.#freezeRunning(run, isThere)).catch(() => undefined)
      if (!running) await detachSessions()
      this.#image = running ?? (await this.#freezeStopped())
      return this.#image
    })
  }

  /** After its database has closed. A backend that is still in a statement would go on using the processor. */
  vacate(): void {
    this.#queue.add(async () => (await this.backends.close()) || this.#stop())
  }

  remove(): Promise<void> {
    return this.#queue
      .add(async () => {
        await this.#stop()
        this.#folder.remove()
      })
      .catch(() => {
        // The cleaner has the last word.
      })
  }

  get #running(): Boot {
    if (!this.#boot) throw nativeFailure('The native server did not start at the last reset. Reset the database again.')
    return this.#boot
  }

  get #hasUnloggedChanges(): boolean {
    const folder = this.#folder
    return !folder.isUnchanged(ALTERED_SETTINGS) || !folder.isUnchanged(SETTINGS) || folder.list(SLOTS).length > 0
  }

  /** Resolves to false, or rejects, if it takes a restart. */
  async #putBack(image: Image, name: string): Promise<boolean> {
    const { backends } = this
    const ledger = this.#ledger
    if (!ledger?.knows(image) || !this.#running.postmaster.isRunning || !(await backends.settle())) return false
    const isRenamed = name !== this.#name
    if (!backends.wereUsed && !isRenamed && ledger.isAt(image)) return true
    if (this.#hasUnloggedChanges || this.#spent.needRestart || (isRenamed && name === MAINTENANCE_DATABASE))
      return false
    const { waiting } = backends
    const work = async (run: Run, isThere: boolean = true): Promise<boolean> => {
      const start = ledger.position
      const seen = await look(run, { resetsCounts: true })
      const isAlone = seen.backends.every(({ pid }) => waiting.some((channel) => channel.pid === pid))
      const swap = isThere && isAlone && ledger.catchUp(seen.position) && ledger.prepare(image)
      if (!swap) return false
      if (!swap.sql && !isRenamed) return true
      ledger.position = await change(run, swap.sql, ...renaming(this.#name, name))
      this.#spent.add(swap.spent, swap.bytes + seen.position - start)
      if (!this.#spent.areMany) return true
      await this.#spent.remove(this.#folder, run)
      ledger.position = await change(run)
      return true
    }
    const lent = waiting.find((channel) => this.#lendable.has(channel))
    return lent ? borrow(lent, work) : this.asSuperuser(work)
  }

  async #restart(image: Image, name: string): Promise<void> {
    try {
      await this.#stop()
      this.#spent = new SpentFiles()
      this.#folder.become(image)
      const boot = await this.#start(image)
      if (name === MAINTENANCE_DATABASE && image.database !== name)
        await boot.asSuperuser(image.database, (run) => run(`drop database if exists ${MAINTENANCE_DATABASE}`))
      await boot.asSuperuser(image.database, async (run, isThere) => {
        if (name !== image.database) await change(run, ...renaming(image.database, name))
        await dropTemporaryTables(run)
        // Without that database, it is not what the image was.
        if (isThere && (name === image.database || name !== MAINTENANCE_DATABASE)) await this.#openLedger(run, image)
      })
    } catch (cause) {
      await this.#stop()
      this.#grounds.cannotStart(cause)
    }
  }

  async #start(image: Image): Promise<Boot> {
    this.#boot = new Boot(this.#grounds, await this.#grounds.start(this.#folder, image))
    return this.#boot
  }

  async #stop(): Promise<void> {
    const boot = this.#boot
    this.#boot = this.#ledger = undefined
    this.backends.cut()
    await boot?.postmaster.stop('immediate')
  }

  /** For a server that equals the image now. */
  async #openLedger(run: Run, image: Image): Promise<void> {
    const found = await survey(run)
    const ledger = found && new Ledger(this.#folder, this.#grounds.installation.version, found)
    ledger?.enter(image)
    this.#ledger = ledger?.covers(image) ? ledger : undefined
  }

  /** As a crash would leave it, just after a checkpoint. Undefined if that would lose rows, or it will not keep still. */
  async #freezeRunning(run: Run, isThere: boolean): Promise<Image | undefined> {
    const ledger = this.#ledger
    this.#ledger = undefined
    const isPlain = isThere && !this.#hasUnloggedChanges
    const before = await look(run)
    if (isPlain && ledger?.catchUp(before.position)) this.#ledger = ledger
    if (this.#ledger?.isAt(this.#image) && !isWriting(before)) return this.#image
    const databases = await listDatabases(run)
    await run('checkpoint')
    const checkpoint = await look(run)
    const contents = this.#readSteadily()
    // Recovery empties unlogged tables.
    if (!contents || [...contents.files.keys()].some((path) => path.endsWith('_init'))) return undefined
    const image = this.#imageOf(contents, databases)
    // The rows of a transaction that commits later would come alive in this server.
    if (!isPlain || isWriting(before) || isWriting(checkpoint)) return image
    const known = this.#ledger
    if (known) known.enter(image)
    else await this.#openLedger(run, image)
    const entered = this.#ledger
    if (entered && !known) entered.position = before.position
    if (!entered?.catchUp((await look(run)).position) || !entered.isAt(image)) this.#ledger = undefined
    return image
  }

  #readSteadily(): Contents | undefined {
    let last = this.#folder.read(this.#spent.has)
    for (let reading = 1; reading < READINGS; reading++) {
      const [{ files }, next] = [last, this.#folder.read(this.#spent.has)]
      if (next.files.size === files.size && [...next.files].every(([path, bytes]) => files.get(path) === bytes))
        return next
      last = next
    }
    return undefined
  }

  async #freezeStopped(): Promise<Image> {
    const { postmaster } = this.#running
    this.#ledger = undefined
    await this.backends.close()
    if (!(await postmaster.stop('fast')))
      throw nativeFailure(
        `The native server did not stop cleanly for a snapshot. Its log ends:\n${postmaster.lastWords}`,
      )
    const contents = this.#folder.read(this.#spent.has)
    await this.#start(this.#image).catch(this.#grounds.cannotStart)
    return this.asSuperuser(async (run, isThere) => {
      const image = this.#imageOf(contents, await listDatabases(run))
      if (isThere) await this.#openLedger(run, image)
      this.backends.wereUsed = false
      return image
    })
  }

  #imageOf(contents: Contents, databases: string[]): Image {
    const otherDatabases = databases.filter((name) => name !== this.#name)
    return { ...this.#image, ...contents, database: this.#name, otherDatabases }
  }
}

function isWriting({ backends }: Look): boolean {
  return backends.some((backend) => backend.isWriting)
}
