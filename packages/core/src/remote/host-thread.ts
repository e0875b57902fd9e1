import { once } from 'node:events'
import { parentPort } from 'node:worker_threads'
import type { Backend } from '../backend.ts'
import { backendFor } from '../host/backends.ts'
import { LocalHost } from '../host/local-host.ts'
import { serveHost } from './host-service.ts'
import { hostLost, outcomeOf, unwrap } from './link.ts'
import type { HostAddress } from './remote-host.ts'
import { startThread } from './threads.ts'

interface HostThread {
  address: HostAddress
  /** Whether its backend has work to do before the process exits. */
  needsClosing: boolean
}

/** Starts a thread with a backend of its own. It ends with this one. */
export async function startHostThread(server: string | undefined): Promise<HostThread> {
  const worker = startThread('runHostThread', server)
  const [outcome] = await once(worker, 'message').catch((cause) => Promise.reject(hostLost(cause)))
  // Should it fail later, its connections close, and their callers are told.
  worker.on('error', () => {}).unref()
  return unwrap(outcome) as HostThread
}

export function serveOwnHost(backend: Backend): ReturnType<typeof serveHost> {
  return serveHost(new LocalHost(backend, { mayBeBlocked: false }))
}

export async function runHostThread(server: string | undefined): Promise<void> {
  const start = async (): Promise<HostThread> => {
    const backend = await backendFor(server)
    return { address: (await serveOwnHost(backend)).address, needsClosing: backend.close !== undefined }
  }
  parentPort?.postMessage(await outcomeOf(start))
}
