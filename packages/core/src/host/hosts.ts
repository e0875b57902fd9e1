/**
 * What there is one of in a thread. Jest and Vitest's vm pools load this package afresh for each test file, in a context
 * of its own; such a copy uses the one that it loads outside, so the engine is compiled once and timers are real.
 */
import { fileURLToPath } from 'node:url'
import { runInThisContext } from 'node:vm'
import { EmbeddedBackend } from '../embedded/embedded-backend.ts'
import { startHostThread } from '../remote/host-thread.ts'
import { type HostAddress, RemoteHost } from '../remote/remote-host.ts'
import type { Internals } from '../test-db.ts'
import type { Host, HostedDatabase } from './host.ts'
import { LocalHost } from './local-host.ts'

export type Thread = 'main' | 'worker'

export class Hosts {
  /** The open databases by name. A name is taken from the moment it is asked for, while its template is still built. */
  readonly names = new Map<string, Promise<HostedDatabase>>()
  /** The database that this thread's test files take turns on, for each host that offered one. */
  readonly reusable = new Map<Host, Internals>()
  readonly #main = new LocalHost(new EmbeddedBackend(), { mayBeBlocked: true })
  readonly #remotes = new Map<string, Promise<RemoteHost>>()
  #worker: Promise<HostAddress> | undefined

  async on(thread: Thread): Promise<Host> {
    if (thread === 'main') return this.#main
    this.#worker ??= startHostThread()
    return this.at(await this.#worker)
  }

  at(address: HostAddress): Promise<RemoteHost> {
    const host = this.#remotes.get(address.token) ?? RemoteHost.connect(address)
    this.#remotes.set(address.token, host)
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
