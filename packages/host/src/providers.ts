/** The one place that knows which kinds of provider there are. The code for a server loads only when one is asked for. */

import type { PostgresVersion } from '@mayfly/base'
import { DEFAULT_POSTGRES, MayflyError, POSTGRES_VERSIONS } from '@mayfly/base'
import { EmbeddedProvider } from '@mayfly/provider-embedded'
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

export async function providerFor({ server, postgres }: ProviderChoice): Promise<Provider> {
  if (server === undefined) return new EmbeddedProvider(postgres)
  const { ServerProvider } = await import('@mayfly/provider-server')
  return new ServerProvider(server)
}

/** Only a server's databases outlive the process, and so can be kept, or need clearing up. */
export function asServer(provider: Provider): ServerProvider | undefined {
  return 'keep' in provider ? (provider as ServerProvider) : undefined
}

export async function* pruneServer(options: PruneOptions): AsyncGenerator<Pruned> {
  yield* (await import('@mayfly/provider-server')).prune(options)
}

export async function runSweep(job: Sweep): Promise<void> {
  await (await import('@mayfly/provider-server')).sweep(job)
}
