import { once } from 'node:events'
import { parentPort } from 'node:worker_threads'
import { startThread } from '@mayfly/base'
import type { Provider } from '@mayfly/wire'
import { LocalHost } from '../local-host.ts'
import type { ProviderChoice } from '../providers.ts'
import { asServer, providerFor } from '../providers.ts'
import { serveHost } from './host-service.ts'
import type { HostAddress } from './link.ts'
import { hostLost, outcomeOf, unwrap } from './link.ts'

interface HostThread {
  address: HostAddress
  /** Whether its provider has work to do before the process exits. */
  needsClosing: boolean
}

/** Starts a thread with a provider of its own. It ends with this one. */
export async function startHostThread(choice: ProviderChoice): Promise<HostThread> {
  const worker = startThread('runHostThread', choice)
  const [outcome] = await once(worker, 'message').catch((cause) => Promise.reject(hostLost(cause)))
  // Should it fail later, its connections close, and their callers are told.
  worker.on('error', () => {}).unref()
  return unwrap(outcome) as HostThread
}

export function serveOwnHost(provider: Provider): ReturnType<typeof serveHost> {
  return serveHost(new LocalHost(provider, { mayBeBlocked: false }))
}

export async function runHostThread(choice: ProviderChoice): Promise<void> {
  const start = async (): Promise<HostThread> => {
    const provider = await providerFor(choice)
    return { address: (await serveOwnHost(provider)).address, needsClosing: asServer(provider) !== undefined }
  }
  parentPort?.postMessage(await outcomeOf(start))
}
