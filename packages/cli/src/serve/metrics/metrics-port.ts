import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { MayflyError, messageOf } from '@mayfly/base'
import { assertUnanswered, LOOPBACK } from '@mayfly/host'
import { hostInUrl } from '../access.ts'
import type { Service } from '../service.ts'
import { countDatabases } from './census.ts'
import { CONTENT_TYPE, family, type Sample } from './exposition.ts'
import { Meter } from './meter.ts'

const Status = { ok: 200, notFound: 404, wrongMethod: 405, unavailable: 503 } as const
const PATIENCE_MS = 5000

export interface MetricsPort extends Pick<Meter, 'enter' | 'refused'> {
  url: string
  close(): void
}

type Health = { isWell: boolean; databases?: number }

/** Asks for no password, so it tells no name, no SQL and no message. */
export async function openMetricsPort(service: Service, port: number, host: string = LOOPBACK): Promise<MetricsPort> {
  const meter = new Meter(service)
  const examine = examiner(service)

  async function answer({ method, url = '' }: IncomingMessage, response: ServerResponse): Promise<void> {
    const [path] = url.split('?')
    const send = (status: number, text: string): unknown =>
      response.writeHead(status, { 'content-type': CONTENT_TYPE, allow: 'GET, HEAD' }).end(text)
    if (path !== '/healthz' && path !== '/metrics') send(Status.notFound, 'Try /healthz or /metrics.\n')
    else if (method !== 'GET' && method !== 'HEAD') send(Status.wrongMethod, 'Use GET.\n')
    else if (path === '/metrics') send(Status.ok, metricsText(meter, await examine()))
    else if ((await examine()).isWell) send(Status.ok, 'ok\n')
    else send(Status.unavailable, 'PostgreSQL does not answer.\n')
  }

  const server = createServer(answer)
  const listening = assertUnanswered(port, host).then(() => once(server.listen(port, host), 'listening'))
  await listening.catch((cause) => {
    const message = `Mayfly could not listen for metrics (${messageOf(cause)}). Check --metrics-port and --host.`
    throw new MayflyError('MAYFLY_CANNOT_LISTEN', message, { cause })
  })
  return {
    url: `http://${hostInUrl(host)}:${(server.address() as AddressInfo).port}/metrics`,
    enter: meter.enter,
    refused: meter.refused,
    close: () => server.close().closeAllConnections(),
  }
}

/** Requests that come together share one look, so that they never take more than one of PostgreSQL's connections. */
function examiner(service: Service): () => Promise<Health> {
  const unwell = { isWell: false }
  let looking: Promise<Health> | undefined
  return () => {
    looking ??= countDatabases(service)
      .then(
        (databases) => ({ isWell: true, databases }),
        () => unwell,
      )
      .finally(() => {
        looking = undefined
      })
    return Promise.race([looking, sleep(PATIENCE_MS, unwell, { ref: false })])
  }
}

function metricsText(meter: Meter, { isWell, databases }: Health): string {
  const errors = [...meter.errors].sort().map(([code, count]): Sample => [`{sqlstate="${code}"}`, count])
  return [
    family('mayfly_up', 'gauge', 'Whether PostgreSQL answers.', Number(isWell)),
    family('mayfly_databases', 'gauge', 'Databases, without templates.', databases ?? []),
    family('mayfly_open_connections', 'gauge', 'Clients that are connected.', meter.openConnections),
    family('mayfly_connections_total', 'counter', 'Clients that have logged in.', meter.connections),
    family('mayfly_statements_total', 'counter', 'Statements that have completed or failed.', meter.statements),
    family('mayfly_errors_total', 'counter', 'Errors sent to clients, refused logins included.', errors),
    family('mayfly_fork_duration_seconds', 'histogram', 'Time to make a database.', meter.forkSeconds.samples),
    family(
      'process_resident_memory_bytes',
      'gauge',
      'Memory in use, the databases included.',
      process.memoryUsage.rss(),
    ),
  ].join('')
}
