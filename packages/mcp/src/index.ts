import type { Readable, Writable } from 'node:stream'
import { checkPeer, MayflyError } from '@mayfly/base'
import type { Endpoint } from './endpoint.ts'
import type { HttpOptions } from './http.ts'
import type { Limits } from './limits.ts'
import { SDK_RANGE } from './limits.ts'
import { Supervisor } from './supervisor.ts'

const SDK = '@modelcontextprotocol/server'

export interface McpOptions {
  version: string
  limits: Limits
  /** A program that calls `serveWorkbench`, and what it needs for that. */
  thread: { file: URL; data: unknown }
  transport: HttpOptions | { stdin: Readable; stdout: Writable }
  onError(error: Error): void
}

/** Starts a Model Context Protocol server. The SDK is an optional peer, so all that imports it loads only now. */
export async function serveMcp({ version, limits, thread, transport, onError }: McpOptions): Promise<Endpoint> {
  checkPeer(SDK, '"mayfly mcp"', SDK_RANGE)
  const { serverFactory } = await import('./server.ts').catch((cause) => {
    if (cause.code !== 'ERR_MODULE_NOT_FOUND' || !cause.message.includes(`'${SDK}'`)) throw cause
    const message = `"mayfly mcp" needs the package "${SDK}". Install it with: npm install --save-dev ${SDK}`
    throw new MayflyError('MAYFLY_MISSING_PEER', message, { cause })
  })
  const supervisor = new Supervisor(thread.file, thread.data)
  const factory = serverFactory(supervisor, version, limits)
  const endpoint =
    'token' in transport
      ? await (await import('./http.ts')).serveHttp(factory, transport, onError)
      : (await import('./stdio.ts')).serveStreams(factory, transport, onError)
  return { ...endpoint, close: () => endpoint.close().finally(() => supervisor.close()) }
}
