/** The one place that knows which kinds of backend there are. The code for a server loads only when one is asked for. */
import type { Backend } from '../backend.ts'
import { EmbeddedBackend } from '../embedded/embedded-backend.ts'
import type { Pruned, PruneOptions } from '../server/prune.ts'
import type { Sweep } from '../server/sweep.ts'

/** The URL of the server that the `server` option, or else the environment, asks for. */
export function chosenServer(option?: string | false): string | undefined {
  return (option ?? process.env.MAYFLY_SERVER_URL) || undefined
}

export async function backendFor(server: string | undefined): Promise<Backend> {
  if (server === undefined) return new EmbeddedBackend()
  const { ServerBackend } = await import('../server/index.ts')
  return new ServerBackend(server)
}

export async function* pruneServer(options: PruneOptions): AsyncGenerator<Pruned> {
  yield* (await import('../server/index.ts')).prune(options)
}

export async function runSweep(job: Sweep): Promise<void> {
  await (await import('../server/index.ts')).sweep(job)
}
