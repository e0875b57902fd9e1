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
    return whileAlive(this.#own, key, () => this.#start(thread, choice))
  }

  at(address: HostAddress): Promise<RemoteHost> {
    return whileAlive(this.#remotes, address.token, () => RemoteHost.connect(address))
  }

  /** Asks the `EnginePool` at `address` for this thread's engine, which stays its own for as long as it runs. */
  async place(address: HostAddress, template: TemplateId): Promise<Placement> {
    const link = await whileAlive(this.#pools, address.token, () => openLink(address))
    return (await link.call('place', [template])) as Placement
  }

  borrow(postgres: PostgresVersion, engine: Host): void {
    if (this.#lent.get(postgres) === engine) return
    this.#lent.set(postgres, engine)
    engine.lost?.then(() => this.#lent.get(postgres) === engine && this.#lent.delete(postgres))
  }

  /** Something else that every copy of the package in this thread must share. */
  singleton<T>(name: string, create: () => T): T {
    if (!this.#singletons.has(name)) this.#singletons.set(name, create())
    return this.#singletons.get(name) as T
  }

  async #start(thread: Thread, choice: ProviderChoice): Promise<Host> {
    const native = nativeVersion(choice)
    const isNative = native && IS_BUNDLED
    if (!isNative && thread === 'main') return new LocalHost(await providerFor(choice), { mayBeBlocked: true })
    const host = await (isNative ? joinHostProcess(native) : startHostThread(choice))
    return whileAlive(this.#remotes, host.address.token, async () => host)
  }
}

/** Remembers what `open` gives, until that fails or is lost. */
function whileAlive<T extends { lost?: Promise<void> }>(
  known: Map<string, Promise<T>>,
  key: string,
  open: () => Promise<T>,
): Promise<T> {
  const found = known.get(key)
  if (found) return found
  const opening = open()
  const forget = (): unknown => known.delete(key)
  known.set(key, opening)
  opening.then(({ lost }) => lost?.then(forget), forget)
  return opening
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
