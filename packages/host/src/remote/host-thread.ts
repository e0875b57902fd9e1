import { once } from 'node:events'
import { parentPort } from 'node:worker_threads'
import { startThread, within } from '@mayfly/base'
import type { Provider } from '@mayfly/wire'
import { LocalHost } from '../local-host.ts'
import type { ProviderChoice } from '../providers.ts'
import { asServer, providerFor } from '../providers.ts'
import { serveHost } from './host-service.ts'
import type { HostAddress } from './link.ts'
import { hostLost, outcomeOf, unwrap } from './link.ts'
import { RemoteHost } from './remote-host.ts'

interface Started {
  address: HostAddress
  /** Whether its provider has work to do before the process exits. */
  needsClosing: boolean
}

const START_LIMIT_MS = 120_000

/** Starts a thread with a provider of its own. It ends with this one, or when it has stopped answering. */
export async function startHostThread(choice: ProviderChoice): Promise<RemoteHost> {
  const worker = startThread('runHostThread', choice)
  const stop = (): unknown => worker.terminate()
  const [outcome] = await within(START_LIMIT_MS, once(worker, 'message'), stop).catch((cause) =>
    Promise.reject(hostLost(cause)),
  )
  // Should it fail later, its connections close, and their callers are told.
  worker.on('error', () => {}).unref()
  const { address, needsClosing } = unwrap(outcome) as Started
  const host = await RemoteHost.connect(address)
  host.lost.then(stop)
  // A thread is stopped without notice when its process exits.
  if (needsClosing) process.once('exit', () => host.closeProvider())
  return host
}

export function serveOwnHost(provider: Provider): ReturnType<typeof serveHost> {
  return serveHost(new LocalHost(provider, { mayBeBlocked: false }))
}

export async function runHostThread(choice: ProviderChoice): Promise<void> {
  const start = async (): Promise<Started> => {
    const provider = await providerFor(choice)
    return { address: (await serveOwnHost(provider)).address, needsClosing: asServer(provider) !== undefined }
  }
  parentPort?.postMessage(await outcomeOf(start))
}
