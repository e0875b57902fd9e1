import { once } from 'node:events'
import { parentPort } from 'node:worker_threads'
import { EmbeddedBackend } from '../embedded/embedded-backend.ts'
import { LocalHost } from '../host/local-host.ts'
import { serveHost } from './host-service.ts'
import { hostLost } from './link.ts'
import type { HostAddress } from './remote-host.ts'
import { startThread } from './threads.ts'

/** Starts a thread with an engine of its own. It ends with this one. */
export async function startHostThread(): Promise<HostAddress> {
  const worker = startThread('runHostThread')
  const [address] = await once(worker, 'message').catch((cause) => Promise.reject(hostLost(cause)))
  // Should it fail later, its connections close, and their callers are told.
  worker.on('error', () => {}).unref()
  return address
}

export function serveOwnHost(): ReturnType<typeof serveHost> {
  return serveHost(new LocalHost(new EmbeddedBackend(), { mayBeBlocked: false }))
}

export async function runHostThread(): Promise<void> {
  parentPort?.postMessage((await serveOwnHost()).address)
}
