import { type HostedDatabase, inProcessConfig } from '@mayfly/host'
import { connectForSetUp } from '@mayfly/wire'
import type { Service } from '../service.ts'

const COUNT = 'select count(*)::int as count from pg_catalog.pg_database where not datistemplate'
/** The database has been dropped or shut, or the server is full. Either way, PostgreSQL has answered. */
const ALIVE: ReadonlyArray<string | undefined> = ['3D000', '55000', '53300']
const MAINTENANCE_DATABASE = 'postgres'

/** How many databases there are, if that can be told now. Rejects if the one server does not answer. */
export async function countDatabases({ databases, forks }: Service): Promise<number | undefined> {
  if (forks) return forks.size
  // A connection in this process needs no more of a database than its door.
  const enter = async () => (await databases.enter(MAINTENANCE_DATABASE)) as unknown as HostedDatabase
  try {
    const client = await connectForSetUp(inProcessConfig(MAINTENANCE_DATABASE, enter))
    const { rows } = await client.query(COUNT).finally(() => client.end())
    return rows[0].count
  } catch (error) {
    if (ALIVE.includes((error as { code?: string }).code)) return undefined
    throw error
  }
}
