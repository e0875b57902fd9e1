/**
 * One server is enough for a run, until a database needs what would disturb the others: server-wide settings, stand-ins,
 * or roles of the same names. Then another is started, from a copy of the same `initdb`.
 */
import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import {
  attempts,
  invalidOption,
  MayflyError,
  messageOf,
  OLDEST_IN_ENGINE,
  type PostgresVersion,
  Queue,
} from '@mayfly/base'
import type { Settings } from '@mayfly/wire'
import { addExtensionFiles, installBinaries } from './binaries.ts'
import { createCluster, Postmaster, verifierOf } from './cluster.ts'
import { chooseEnglish, type English } from './english.ts'
import { nativeFailure, refusedValue } from './errors.ts'
import { PrivateServer } from './private-server.ts'
import type { Site } from './site.ts'

/** What a server must be started with. */
export interface Recipe {
  settings: Settings
  /** Of stand-ins, by name. */
  files: Readonly<Record<string, string>>
}

const PASSWORD_BYTES = 24
/** For one recipe. Beyond it, servers are shared whatever roles they hold. */
const MAX_SERVERS = 8
/** A build may open a database itself, so the next one does not wait for it for ever. */
const BUILD_WAIT_MS = 5000
const SETTINGS = [
  // All of a run's workers share it.
  'max_connections=300',
  // Each copy of a database takes two.
  'log_checkpoints=off',
  // In the data directory, where it cannot be left behind, nor fill a container's small /dev/shm.
  ...(process.platform === 'win32' ? [] : ['dynamic_shared_memory_type=mmap']),
]
const RESERVED = /^(port|listen_addresses|unix_socket_\w+|data_directory|(config|hba|ident|external_pid)_file)$/
/** A line of `postgres --describe-config`, for a setting that a database cannot have of its own. */
const SERVER_WIDE = /^(\w+)\t(?:postmaster|sighup|backend|superuser-backend)\t/gm
/** What `initdb` says in a container that was started with a bare number for its user. */
const NAMELESS_USER = /could not look up effective user ID/

export class Servers {
  readonly version: PostgresVersion
  readonly english: English
  readonly #site: Site
  readonly #binaries: string
  readonly #password = randomBytes(PASSWORD_BYTES).toString('hex')
  readonly #groups = new Map<string, { servers: PrivateServer[]; queue: Queue }>()
  #cluster: Promise<{ bin: string; data: string }> | undefined
  #serverWide: Promise<Set<string>> | undefined
  #started = 0

  constructor(version: PostgresVersion, binaries: string, site: Site) {
    this.version = version
    this.#binaries = binaries
    this.#site = site
    this.english = chooseEnglish(site, version)
  }

  /** Runs `initdb`, once. */
  prepare(): Promise<{ bin: string; data: string }> {
    const site = this.#site
    const create = async (): Promise<{ bin: string; data: string }> => {
      const bin = installBinaries(this.#binaries, site.path('install'))
      const flags = ['--locale=C', '--wal-segsize=1']
      return { bin, data: await createCluster(site, bin, verifierOf(this.#password), flags) }
    }
    this.#cluster ??= create().catch(this.#cannotStart)
    return this.#cluster
  }

  /** Parts the settings that a server is started with from those that a database can have. */
  async divide(settings: Settings): Promise<{ ofServer: Settings; ofDatabase: Settings }> {
    const names = Object.keys(settings)
    const reserved = names.find((name) => RESERVED.test(name))
    if (reserved) throw refusedValue(this.version, `The setting "${reserved}"`)
    this.#serverWide ??= this.#listServerWide()
    const serverWide = await this.#serverWide
    // Those of a preloaded library are not in the list, and may be server-wide.
    const isOfServer = (name: string): boolean =>
      serverWide.has(name) || (name.includes('.') && names.includes('shared_preload_libraries'))
    const entries = Object.entries(settings)
    return {
      ofServer: Object.fromEntries(entries.filter(([name]) => isOfServer(name))),
      ofDatabase: Object.fromEntries(entries.filter(([name]) => !isOfServer(name))),
    }
  }

  /** A server for an empty database. With `isBuild`, the caller must clear its `isBuilding`. */
  async choose(recipe: Recipe, isBuild: boolean): Promise<PrivateServer> {
    const key = JSON.stringify(recipe)
    const group = this.#groups.get(key) ?? { servers: [], queue: new Queue() }
    this.#groups.set(key, group)
    const take = (mayWait: boolean): Promise<PrivateServer | undefined> =>
      group.queue.add(async () => {
        group.servers = group.servers.filter(({ parts }) => parts.postmaster.isRunning)
        const free = group.servers.filter(({ roles }) => !roles.areTaken)
        let server = free.find(({ isBuilding }) => !(isBuild && isBuilding))
        // Whether a build makes roles is known only when it has run.
        if (!server && free.length > 0 && mayWait) return undefined
        if (!server && group.servers.length < MAX_SERVERS) group.servers.push(await this.#start(recipe))
        server ??= group.servers.findLast(({ load }) => load === 0) ?? (group.servers.at(-1) as PrivateServer)
        server.isBuilding ||= isBuild
        return server
      })
    for await (const _ of attempts(BUILD_WAIT_MS)) {
      const server = await take(true)
      if (server) return server
    }
    return (await take(false)) as PrivateServer
  }

  /** For a database that cannot move. No empty one comes to that server afterwards. */
  addFiles(server: PrivateServer, files: Recipe['files']): void {
    addExtensionFiles(server.parts.bin, files)
    for (const group of this.#groups.values()) group.servers = group.servers.filter((each) => each !== server)
  }

  async #start({ settings, files }: Recipe): Promise<PrivateServer> {
    const cluster = await this.prepare()
    const site = this.#site
    const name = `server-${++this.#started}`
    const isFirst = this.#started === 1
    const own = Object.entries(settings).map((entry) => entry.join('='))
    try {
      // Each has its own, for its stand-ins.
      const bin = isFirst ? cluster.bin : installBinaries(this.#binaries, site.path(`${name}-install`))
      addExtensionFiles(bin, files)
      const data = site.copyFolder(cluster.data, site.path(name))
      const postmaster = await Postmaster.start(site, bin, data, [...SETTINGS, ...own]).catch((cause) => {
        throw own.length > 0 ? invalidOption('settings', `kept PostgreSQL from starting: ${messageOf(cause)}`) : cause
      })
      const { version, english } = this
      return await PrivateServer.connect({
        version,
        bin,
        password: this.#password,
        postmaster,
        english: english.clauses,
      })
    } catch (cause) {
      return this.#cannotStart(cause)
    }
  }

  async #listServerWide(): Promise<Set<string>> {
    const program = join((await this.prepare()).bin, 'postgres')
    await this.#site.run(program, ['--describe-config']).catch(this.#cannotStart)
    const description = readFileSync(this.#site.logOf(program), 'utf8')
    return new Set(Array.from(description.matchAll(SERVER_WIDE), ([, name]) => name.toLowerCase()))
  }

  readonly #cannotStart = (cause: unknown): never => {
    if (cause instanceof MayflyError) throw cause
    const needs = NAMELESS_USER.test(messageOf(cause))
      ? 'a user that has a name: add this one to /etc/passwd, or run as another'
      : 'a TMPDIR with free space from which programs may run, and on Linux, glibc'
    const remedy = `It needs ${needs}. A "postgres" of ${OLDEST_IN_ENGINE} or later has no such need`
    const problem = `Mayfly could not start the native server of "postgres: ${this.version}". ${remedy}. The cause: ${messageOf(cause)}`
    throw nativeFailure(problem, cause)
  }
}
