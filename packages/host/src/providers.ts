/** The one place that knows which kinds of provider there are. The code of each loads only when it is asked for. */

import type { PostgresVersion } from '@mayfly/base'
import { DEFAULT_POSTGRES, MayflyError, OLDEST_IN_ENGINE, POSTGRES_VERSIONS } from '@mayfly/base'
import type { EmbeddedProvider } from '@mayfly/provider-embedded'
import type { Pruned, PruneOptions, Sweep } from '@mayfly/provider-server'
import type { Provider } from '@mayfly/wire'

/** The URL of the server that the `server` option, or else the environment, asks for. */
export function chosenServer(option?: string | false): string | undefined {
  return (option ?? process.env.MAYFLY_SERVER_URL) || undefined
}

/** Plain data that says which provider to use. */
export interface ProviderChoice {
  server: string | undefined
  /** With a server, the version that it must have, if one was asked for. */
  postgres: PostgresVersion | undefined
}

/** From the options `server` and `postgres`, or else the environment. */
export function chooseProvider(serverOption?: string | false, postgresOption?: number): ProviderChoice {
  const server = chosenServer(serverOption)
  const postgres = (postgresOption as PostgresVersion | undefined) ?? versionFromEnvironment()
  return { server, postgres: server ? postgres : (postgres ?? DEFAULT_POSTGRES) }
}

function versionFromEnvironment(): PostgresVersion | undefined {
  const text = process.env.MAYFLY_POSTGRES
  const version = POSTGRES_VERSIONS.find((each) => String(each) === text?.trim())
  if (version || !text) return version
  const message = `MAYFLY_POSTGRES must be one of ${POSTGRES_VERSIONS.join(', ')}, not "${text}".`
  throw new MayflyError('MAYFLY_INVALID_OPTION', message)
}

/** The version, if the choice is of one that runs natively. */
function nativeVersion({ server, postgres }: ProviderChoice): PostgresVersion | undefined {
  return server === undefined && postgres !== undefined && postgres < OLDEST_IN_ENGINE ? postgres : undefined
}

/** For a provider that is dear to start, and so serves a whole run from a process of its own: what tells it apart. */
export async function sharedProcessOf(choice: ProviderChoice): Promise<{ key: string; folder: string } | undefined> {
  const native = nativeVersion(choice)
  if (!native) return undefined
  const { findBinaries, temporaryRoot } = await import('@mayfly/provider-native')
  return { key: findBinaries(native), folder: temporaryRoot() }
}

/** Equal for those who can share a host. */
export function hostKeyOf(choice: ProviderChoice, thread: string): string {
  return `${nativeVersion(choice) ? 'any' : thread} ${choice.postgres} ${choice.server}`
}

/** The version nearest to the wanted one whose SQL can reach no file or program of this machine. */
export function sandboxed(postgresOption?: number): { wanted: PostgresVersion; postgres: PostgresVersion } {
  const wanted = chooseProvider(false, postgresOption).postgres ?? DEFAULT_POSTGRES
  return { wanted, postgres: wanted < OLDEST_IN_ENGINE ? DEFAULT_POSTGRES : wanted }
}

/** Elsewhere, a fork is one database among others' on a server, under a name of Mayfly's. `flag` is what needs more. */
export function assertWholeServer(flag: string, serverOption?: string | false, postgresOption?: number): void {
  const choice = chooseProvider(serverOption, postgresOption)
  if (choice.server !== undefined) {
    const source = serverOption ? 'Leave out --server and the key "server"' : 'Unset MAYFLY_SERVER_URL'
    const message = `${flag} runs a server of its own, and cannot use an existing one. ${source}, or connect to that server itself.`
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', message)
  }
  if (nativeVersion(choice)) {
    const message = `${flag} needs the embedded engine, which has PostgreSQL ${OLDEST_IN_ENGINE} and later, not ${choice.postgres}. Choose one of those with --postgres.`
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', message)
  }
}

/** For a server on a folder, which is built on the engine itself. */
export async function engineOf(provider: Provider): Promise<EmbeddedProvider> {
  if (provider instanceof (await import('@mayfly/provider-embedded')).EmbeddedProvider) return provider
  throw new Error('a server on a folder needs the embedded engine')
}

export async function providerFor(choice: ProviderChoice): Promise<Provider> {
  const { server, postgres } = choice
  const native = nativeVersion(choice)
  if (native) {
    const { packagedInstallation, NativeProvider } = await import('@mayfly/provider-native')
    return new NativeProvider(packagedInstallation(native))
  }
  if (server === undefined) return new (await import('@mayfly/provider-embedded')).EmbeddedProvider(postgres)
  const { ServerProvider } = await import('@mayfly/provider-server')
  return new ServerProvider(server, { postgres })
}

export async function* pruneServer(options: PruneOptions): AsyncGenerator<Pruned> {
  yield* (await import('@mayfly/provider-server')).prune(options)
}

export async function runSweep(job: Sweep): Promise<void> {
  await (await import('@mayfly/provider-server')).sweep(job)
}
