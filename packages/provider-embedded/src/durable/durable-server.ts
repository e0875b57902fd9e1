import { MayflyError, now } from '@mayfly/base'
import type { Cluster } from '@mayfly/engine'
import type { Channel, ConnectRequest, Fork, Peer, Settings, Template } from '@mayfly/wire'
import { Refusal, SqlState, serializeStartup } from '@mayfly/wire'
import type { EmbeddedProvider } from '../embedded-provider.ts'
import { Answers } from './answers.ts'
import type { DataFolder } from './data-folder.ts'
import { failureOn, fillFolder, type Site, startCluster } from './start-cluster.ts'
import type { Syncer, SyncMode } from './syncer.ts'

/** No WAL writer runs, so only a checkpoint or another commit writes out one made with `synchronous_commit` off. */
const EveryMs = { sync: 1000, checkpoint: 30_000 } as const

export interface ServerOptions {
  sync: SyncMode
  /** With names in lower case. */
  settings: Settings
  /** Bytes by which tables and indexes may grow, from each start. */
  maxSize?: number
  /** What a new folder is to hold, and the name for its database. */
  initial?: { template: Template; database: string }
  /** Takes a line for the user. */
  tell(news: string): void
}

interface Running {
  cluster: Cluster
  syncer: Syncer
  answers: Answers
  stopTimers(): void
}

/** PostgreSQL on a folder. Like a postmaster, it starts again after a crash, and new clients wait for that. */
export class DurableServer implements Fork {
  readonly ready: Promise<void>
  /** Rejects if the server has crashed, and cannot start again. */
  readonly failure: Promise<never>
  readonly #site: Site
  readonly #options: Omit<ServerOptions, 'initial'>
  #running: Promise<Running>
  #fail: (error: unknown) => void = () => {}
  #clock: () => number = now
  #isStopping = false

  static async start(
    folder: DataFolder,
    provider: EmbeddedProvider,
    { initial, ...options }: ServerOptions,
  ): Promise<DurableServer> {
    const { sync, settings } = options
    const { initial: template, ...stored } = await provider.forStoring(initial?.template)
    const site = { folder, sync, settings, ...stored }
    if (initial && template) await fillFolder(site, template, initial.database)
    const server = new DurableServer(site, options)
    await server.ready
    return server
  }

  private constructor(site: Site, options: ServerOptions) {
    this.#site = site
    this.#options = options
    this.failure = new Promise((_, reject) => {
      this.#fail = reject
    })
    this.failure.catch(() => {})
    this.#running = this.#start(() => options.tell(`"${site.folder.path}" was not stopped cleanly; recovering`))
    this.ready = this.#running.then(() => {})
  }

  async connect({ startup, pid }: ConnectRequest, peer: Peer): Promise<Channel> {
    const { cluster, answers } = await this.#running
    const channel = answers.connect(peer, (held) => cluster.connect(held, pid))
    channel.write(serializeStartup(startup))
    return channel
  }

  useClock(read: () => number): void {
    this.#clock = read
  }

  async snapshot(): Promise<never> {
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', 'A server on a folder has no snapshots.')
  }

  /** Stops cleanly. The files stay. */
  async discard(): Promise<void> {
    this.#isStopping = true
    const running = await this.#running.catch(() => undefined)
    if (!running) return
    running.stopTimers()
    // In every mode, since the next start trusts a folder that was stopped cleanly.
    running.syncer.mode = 'always'
    try {
      await running.cluster.shutDown()
    } catch (error) {
      throw failureOn(this.#site.folder, error, 'did not stop cleanly')
    } finally {
      running.cluster.discard()
    }
  }

  async #start(onRecovery: () => void): Promise<Running> {
    const { cluster, disk } = await startCluster(this.#site, onRecovery)
    const { syncer } = disk
    const { sync, maxSize } = this.#options
    cluster.sqlClock = () => this.#clock()
    if (maxSize !== undefined) cluster.quota.limitGrowth(maxSize)

    const syncLog = (): boolean => {
      try {
        syncer.syncLog()
        return true
      } catch (error) {
        cluster.crash(error)
        return false
      }
    }
    // A checkpoint that fails is a crash, and is heard of as one.
    const timers = [setInterval(() => cluster.checkpoint().catch(() => {}), EveryMs.checkpoint).unref()]
    if (sync === 'second') timers.push(setInterval(syncLog, EveryMs.sync).unref())
    const stopTimers = (): void => timers.forEach(clearInterval)
    cluster.onCrash = (crash) => {
      stopTimers()
      this.#recover(crash)
    }
    return { cluster, syncer, stopTimers, answers: new Answers(syncer, syncLog, refusalFor) }
  }

  #recover(crash: Error): void {
    if (this.#isStopping) return
    this.#options.tell(`PostgreSQL crashed (${reasonFor(crash)}); recovering`)
    // Once the engine has finished with the old cluster.
    this.#running = Promise.resolve().then(() => this.#start(() => {}))
    this.#running.catch(this.#fail)
  }
}

/** A crash's own message is PostgreSQL's last complaint, which is an old one if the machine's disk failed under it. */
function reasonFor({ message, cause }: Error): string {
  return cause instanceof Error && 'code' in cause ? cause.message : message
}

/** Without the details, which may quote another client's statement. */
function refusalFor(crash: Error): Refusal {
  const [reason] = reasonFor(crash).split('; ')
  const text = `the server crashed (${reason}), and is recovering what was committed. Connect again`
  return new Refusal(SqlState.crashShutdown, text)
}
