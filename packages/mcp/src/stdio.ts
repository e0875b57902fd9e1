import type { Readable, Writable } from 'node:stream'
import type { McpServerFactory } from '@modelcontextprotocol/server'
import { StdioServerTransport, serveStdio } from '@modelcontextprotocol/server/stdio'
import type { Endpoint } from './endpoint.ts'
import { MAX_MESSAGE_BYTES } from './limits.ts'

export function serveStreams(
  factory: McpServerFactory,
  { stdin, stdout }: { stdin: Readable; stdout: Writable },
  onerror: (error: Error) => void,
): Endpoint {
  const transport = new StdioServerTransport(stdin, stdout, { maxBufferSize: MAX_MESSAGE_BYTES })
  const handle = serveStdio(factory, { transport, onerror })
  const ended = new Promise<void>((resolve) => {
    const { onclose } = transport
    transport.onclose = () => {
      onclose?.()
      resolve()
    }
  })
  // A pipe that is merely paused would keep Node running.
  return { ended, close: () => handle.close().finally(() => stdin.destroy()) }
}
