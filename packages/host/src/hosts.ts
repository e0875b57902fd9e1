/**
 * What there is one of in a thread. Jest and Vitest's vm pools load this package afresh for each test file, in a context
 * of its own; such a copy uses the one that it loads outside, so the engine is compiled once and timers are real.
 */

import { fileURLToPath } from 'node:url'
import { runInThisContext } from 'node:vm'
import type { PostgresVersion } from '@mayfly/base'
import type { Host, HostedDatabase } from './host.ts'
import { LocalHost } from './local-host.ts'
import type { ProviderChoice } from './providers.ts'
import { nativeVersion, providerFor } from './providers.ts'
import type { Placement } from './remote/engine-pool.ts'
import { joinHostProcess } from './remote/host-process.ts'
import type { TemplateId } from './remote/host-service.ts'
import { startHostThread } from './remote/host-thread.ts'
import { type HostAddress, type Link, openLink } from './remote/link.ts'
import { RemoteHost } from './remote/remote-host.ts'

export type Thread = 'main' | 'worker'

/** Other threads and processes start in the bundle, which the workspaces' own tests run without. */
const IS_BUNDLED = !import.meta.url.endsWith('.ts')

export class Hosts {
  /** The open databases by name. A name is taken from the moment it is asked for, while its template is still built. */
  readonly names = new Map<string, Promise<HostedDatabase>>()
  readonly #singletons = new Map<string, unknown>()
  readonly #own = new Map<string, Promise<Host>>()
  readonly #remotes = new Map<string, Promise<RemoteHost>>()
  readonly #pools = new Map<string, Promise<Link>>()
  /** The engines that a run has given this thread, by version. */
  readonly #lent = new Map<PostgresVersion | undefined, Host>()

  /** With no thread asked for, a run's engine is used if there is one, as it is warm already. */
  on(asked: Thread | undefined, choice: ProviderChoice): Promise<Host> {
    const lent = asked === undefined && choice.server === undefined && this.#lent.get(choice.postgres)
    if (lent) return Promise.resolve(lent)
    const thread = asked ?? 'main'
    const key = `${nativeVersion(choice) ? 'any' : thread} ${choice.postgres} ${choice.server}`
    const host = this.#own.get(key) ?? this.#start(thread, choice)
    this.#own.set(key, host)
    host.catch(() => this.#own.delete(key))
    return host
  }

  at(address: HostAddress): Promise<RemoteHost> {
    const host = this.#remotes.get(address.token) ?? RemoteHost.connect(address)
    this.#remotes.set(address.token, host)
    return host
  }

  /** Asks the `EnginePool` at `address` for this thread's engine, which stays its own for as long as it runs. */
  async place(address: HostAddress, template: TemplateId): Promise<Placement> {
    const link = this.#pools.get(address.token) ?? openLink(address)
    this.#pools.set(address.token, link)
    return (await (await link).call('place', [template])) as Placement
  }

  borrow(postgres: PostgresVersion, engine: Host): void {
    this.#lent.set(postgres, engine)
  }

  /** Something else that every copy of the package in this thread must share. */
  singleton<T>(name: string, create: () => T): T {
    if (!this.#singletons.has(name)) this.#singletons.set(name, create())
    return this.#singletons.get(name) as T
  }

  async #start(thread: Thread, choice: ProviderChoice): Promise<Host> {
    const native = nativeVersion(choice)
    if (native && IS_BUNDLED) return this.#join(native)
    if (thread === 'main') return new LocalHost(await providerFor(choice), { mayBeBlocked: true })
    const { address, needsClosing } = await startHostThread(choice)
    const host = await this.at(address)
    // A thread is stopped without notice when its process exits.
    if (needsClosing) process.once('exit', () => host.closeProvider())
    return host
  }

  async #join(version: number): Promise<Host> {
    const { address, localeWarning, isOurs } = await joinHostProcess(version)
    const host = await this.at(address)
    // It would clear up by itself a moment later, but whoever waits for this process may look at once.
    if (isOurs) process.once('exit', () => host.closeProvider())
    const { emptyTemplate } = host.provider
    host.provider.emptyTemplate = (locale) => {
      // Nobody reads that process's own warnings.
      if (localeWarning && locale !== 'C') process.emitWarning(localeWarning, { code: 'MAYFLY_SERVER_LOCALE' })
      return emptyTemplate(locale)
    }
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
