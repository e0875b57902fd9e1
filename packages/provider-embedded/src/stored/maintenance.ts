/** Mayfly's own statements on a cluster that has just started on stored files. */
import type { Cluster } from '@mayfly/engine'
import { InternalClient, PROTOCOL_3_0, type Reply, type Sql, SUPERUSER, serializeStartup } from '@mayfly/wire'
import { retire } from '../spare-backend.ts'

/** In the start-up packet, these outrank whatever the stored roles and databases have set. */
const PARAMETERS = {
  user: SUPERUSER,
  client_encoding: 'UTF8',
  role: 'none',
  search_path: 'pg_catalog',
  event_triggers: 'off',
  statement_timeout: '0',
  transaction_timeout: '0',
  idle_session_timeout: '0',
  default_transaction_read_only: 'off',
  default_transaction_isolation: 'read committed',
  exit_on_error: 'off',
  // Only a prepared transaction can hold a lock, and it would for ever.
  lock_timeout: '1ms',
}

export type Run = (sql: Sql) => Promise<Reply>

export async function inDatabase<T>(cluster: Cluster, database: string, work: (run: Run) => Promise<T>): Promise<T> {
  const client = new InternalClient()
  const connection = cluster.connect(client)
  const parameters = new Map(Object.entries({ ...PARAMETERS, database }))
  connection.write(serializeStartup({ version: PROTOCOL_3_0, parameters }))
  await client.reply()
  const result = await work((sql) => client.run(connection, sql)).catch((error) => {
    connection.destroy()
    throw error
  })
  await retire(connection)
  return result
}
