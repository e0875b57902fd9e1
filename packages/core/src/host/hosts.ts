/**
 * What there is one of in a thread. Jest and Vitest's vm pools load this package afresh for each test file, in a context
 * of its own; such a copy uses the one that it loads outside, so the engine is compiled once and timers are real.
 */
import { fileURLToPath } from 'node:url'
import { runInThisContext } from 'node:vm'
import { startHostThread } from '../remote/host-thread.ts'
import { type HostAddress, RemoteHost } from '../remote/remote-host.ts'
import type { Internals } from '../test-db.ts'
import { backendFor } from './backends.ts'
import type { Host, HostedDatabase } from './host.ts'
import { LocalHost } from './local-host.ts'

export type Thread = 'main' | 'worker'

export class Hosts {
  /** The open databases by name. A name is taken from the moment it is asked for, while its template is still built. */
  readonly names = new Map<string, Promise<HostedDatabase>>()
  /**
   * The database that this thread's test files take turns on, for each host that offered one.
   * @internal
   */
  readonly reusable = new Map<Host, Internals>()
  readonly #own = new Map<string, Promise<Host>>()
  readonly #remotes = new Map<string, Promise<RemoteHost>>()

  /** `server` is the URL of an existing server, or undefined for the embedded engine. */
  on(thread: Thread, server: string | undefined): Promise<Host> {
    const key = `${thread} ${server ?? ''}`
    const host = this.#own.get(key) ?? this.#start(thread, server)
    this.#own.set(key, host)
    host.catch(() => this.#own.delete(key))
    return host
  }

  at(address: HostAddress): Promise<RemoteHost> {
    const host = this.#remotes.get(address.token) ?? RemoteHost.connect(address)
    this.#remotes.set(address.token, host)
    return host
  }

  async #start(thread: Thread, server: string | undefined): Promise<Host> {
    if (thread === 'main') return new LocalHost(await backendFor(server), { mayBeBlocked: true })
    const { address, needsClosing } = await startHostThread(server)
    const host = await this.at(address)
    // A thread is stopped without notice when its process exits.
    if (needsClosing) process.once('exit', () => host.closeBackend())
    return host
  }
}

let shared: Hosts | undefined

export function hosts(): Hosts {
  shared ??= outerHosts() ?? new Hosts()
  return shared
}

function outerHosts(): Hosts | undefined {
  const outer: typeof globalThis = runInThisContext('globalThis')
  if (outer === globalThis) return undefined
  const { createRequire } = outer.process.getBuiltinModule('node:module')
  return createRequire(import.meta.url)(fileURLToPath(import.meta.url)).hosts()
}
