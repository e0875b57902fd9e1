import { SUPERUSER } from '@mayfly/wire'
import type { PoolConfig } from 'pg'
import { ClientStream } from './client-stream.ts'
import type { HostedDatabase } from './host.ts'
import { LOOPBACK } from './listener.ts'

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
