import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import type { ReadableStream as NodeStream } from 'node:stream/web'
import { MayflyError, messageOf } from '@mayfly/base'
import { assertUnanswered, isSamePassword, LOOPBACK } from '@mayfly/host'
import {
  createMcpHandler,
  localhostAllowedHostnames,
  localhostAllowedOrigins,
  type McpHttpHandler,
  type McpServerFactory,
  validateHostHeader,
  validateOriginHeader,
} from '@modelcontextprotocol/server'
import type { Endpoint } from './endpoint.ts'
import { MAX_MESSAGE_BYTES } from './limits.ts'

const PATH = '/mcp'
const Status = { unauthorized: 401, forbidden: 403, notFound: 404 } as const
/** JSON-RPC's code for an error that the server defines. */
const SERVER_ERROR = -32_000

export interface HttpOptions {
  /** 0 for a free one. */
  port: number
  token: string
}

export async function serveHttp(
  factory: McpServerFactory,
  { port, token }: HttpOptions,
  onerror: (error: Error) => void,
): Promise<Endpoint> {
  const handler = createMcpHandler(factory, { onerror, maxRequestBodySize: MAX_MESSAGE_BYTES })
  const server = createServer((request, response) => {
    const refusal = refusalOf(request, token)
    if (refusal) refuse(response, ...refusal)
    else relay(handler, request, response).catch(() => response.destroy())
  })
  const listening = assertUnanswered(port, LOOPBACK).then(() => once(server.listen(port, LOOPBACK), 'listening'))
  await listening.catch((cause) => {
    const message = `Mayfly could not listen on port ${port} (${messageOf(cause)}). Give --http another, or none to get a free one.`
    throw new MayflyError('MAYFLY_CANNOT_LISTEN', message, { cause })
  })
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}${PATH}`,
    ended: new Promise((resolve) => server.on('close', resolve)),
    async close() {
      server.close().closeAllConnections()
      await handler.close()
    },
  }
}

/** A web page can reach loopback too, by a name of its own that it points there. */
function refusalOf({ headers, url = '' }: IncomingMessage, token: string): [number, string] | undefined {
  const checks = [
    validateHostHeader(headers.host, localhostAllowedHostnames()),
    validateOriginHeader(headers.origin, localhostAllowedOrigins()),
  ]
  for (const check of checks) if (!check.ok) return [Status.forbidden, check.message]
  if (url.split('?')[0] !== PATH) return [Status.notFound, `The server is at ${PATH}.`]
  const [, given = ''] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? []
  if (isSamePassword(given, token)) return undefined
  return [
    Status.unauthorized,
    'Send "Authorization: Bearer TOKEN", with the token that "mayfly mcp" printed or was given.',
  ]
}

function refuse(response: ServerResponse, status: number, message: string): void {
  if (status === Status.unauthorized) response.setHeader('www-authenticate', 'Bearer realm="mayfly"')
  response.writeHead(status, { 'content-type': 'application/json', connection: 'close' })
  response.end(JSON.stringify({ jsonrpc: '2.0', id: null, error: { code: SERVER_ERROR, message } }))
}

/** The SDK's own adapter for Node would be a second package for users to install, with a web framework in tow. */
async function relay(handler: McpHttpHandler, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const left = new AbortController()
  response.on('close', () => left.abort())
  const init = {
    method: request.method,
    headers: Object.entries(request.headers).map(([name, value]): [string, string] => [name, String(value)]),
    body: request.method === 'POST' ? (Readable.toWeb(request) as ReadableStream) : undefined,
    duplex: 'half',
    signal: left.signal,
  }
  const { status, headers, body } = await handler.fetch(new Request(`http://${LOOPBACK}${PATH}`, init))
  headers.forEach((value, name) => void response.setHeader(name, value))
  // What is left of a body that was refused must not be taken for the next request.
  if (!request.complete) response.setHeader('connection', 'close')
  response.writeHead(status).flushHeaders()
  if (body) await pipeline(Readable.fromWeb(body as NodeStream), response)
  else response.end()
}
