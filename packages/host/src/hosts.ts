/**
 * What there is one of in a thread. Jest and Vitest's vm pools load this package afresh for each test file, in a context
 * of its own; such a copy uses the one that it loads outside, so the engine is compiled once and timers are real.
 */

import { fileURLToPath } from 'node:url'
import { runInThisContext } from 'node:vm'
import type { Host, HostedDatabase } from './host.ts'
import { LocalHost } from './local-host.ts'
import type { ProviderChoice } from './providers.ts'
import { nativeVersion, providerFor } from './providers.ts'
import { joinHostProcess } from './remote/host-process.ts'
import { startHostThread } from './remote/host-thread.ts'
import type { HostAddress } from './remote/link.ts'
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

  on(thread: Thread, choice: ProviderChoice): Promise<Host> {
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
