/** The one place that knows which kinds of provider there are. The code for a server loads only when one is asked for. */

import { EmbeddedProvider } from '@mayfly/provider-embedded'
import type { Pruned, PruneOptions, ServerProvider, Sweep } from '@mayfly/provider-server'
import type { Provider } from '@mayfly/wire'

/** The URL of the server that the `server` option, or else the environment, asks for. */
export function chosenServer(option?: string | false): string | undefined {
  return (option ?? process.env.MAYFLY_SERVER_URL) || undefined
}

export async function providerFor(server: string | undefined): Promise<Provider> {
  if (server === undefined) return new EmbeddedProvider()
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
