/** The one place that knows which kinds of provider there are. The code of each loads only when it is asked for. */

import type { PostgresVersion } from '@mayfly/base'
import { DEFAULT_POSTGRES, MayflyError, OLDEST_IN_ENGINE, POSTGRES_VERSIONS } from '@mayfly/base'
import type { Pruned, PruneOptions, ServerProvider, Sweep } from '@mayfly/provider-server'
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
export function nativeVersion({ server, postgres }: ProviderChoice): PostgresVersion | undefined {
  return server === undefined && postgres !== undefined && postgres < OLDEST_IN_ENGINE ? postgres : undefined
}

export async function providerFor(choice: ProviderChoice): Promise<Provider> {
  const { server, postgres } = choice
  const native = nativeVersion(choice)
  if (native) {
    const { findBinaries, NativeProvider } = await import('@mayfly/provider-native')
    return new NativeProvider(native, findBinaries(native))
  }
  if (server === undefined) return new (await import('@mayfly/provider-embedded')).EmbeddedProvider(postgres)
  const { ServerProvider } = await import('@mayfly/provider-server')
  return new ServerProvider(server, { postgres })
}

/** Only the databases of a server, be it the user's or a native one, can be kept there, or need clearing up. */
export function asServer(provider: Provider): Pick<ServerProvider, 'keep' | 'close'> | undefined {
  return 'keep' in provider ? (provider as ServerProvider) : undefined
}

export async function* pruneServer(options: PruneOptions): AsyncGenerator<Pruned> {
  yield* (await import('@mayfly/provider-server')).prune(options)
}

export async function runSweep(job: Sweep): Promise<void> {
  await (await import('@mayfly/provider-server')).sweep(job)
}
