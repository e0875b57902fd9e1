import type { PoolConfig } from 'pg'
import type { Database } from './database.ts'
import { SUPERUSER } from './embedded/spare-backend.ts'
import { LOOPBACK } from './listener.ts'
import { ClientStream } from './session/client-stream.ts'

/** A `pg` configuration whose connections stay in this process, whatever the `PG*` variables say. */
export function inProcessConfig(name: string, findDatabase: () => Promise<Database>): PoolConfig {
  return {
    host: LOOPBACK,
    user: SUPERUSER,
    database: name,
    ssl: false,
    allowExitOnIdle: true,
    stream: () => new ClientStream(findDatabase),
  }
}
