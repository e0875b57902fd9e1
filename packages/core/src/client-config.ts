import type { PoolConfig } from 'pg'
import { SUPERUSER } from './embedded/spare-backend.ts'
import type { HostedDatabase } from './host/host.ts'
import { LOOPBACK } from './host/listener.ts'
import { ClientStream } from './session/client-stream.ts'

/** A `pg` configuration whose connections stay in this process, whatever the `PG*` variables say. */
export function inProcessConfig(name: string, findDatabase: () => Promise<HostedDatabase>): PoolConfig {
  return {
    host: LOOPBACK,
    user: SUPERUSER,
    database: name,
    ssl: false,
    allowExitOnIdle: true,
    stream: () => new ClientStream(findDatabase),
  }
}

export function urlOf({ name, password, port }: Pick<HostedDatabase, 'name' | 'password' | 'port'>): string {
  if (typeof port !== 'number') throw port
  return `postgres://${SUPERUSER}:${password}@${LOOPBACK}:${port}/${encodeURIComponent(name)}`
}
