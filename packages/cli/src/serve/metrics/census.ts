import { inProcessConfig } from '@mayfly/host'
import { connectForSetUp, MAINTENANCE_DATABASE } from '@mayfly/wire'
import type { Service } from '../service.ts'

const COUNT = 'select count(*)::int as count from pg_catalog.pg_database where not datistemplate'
/** The database has been dropped or shut, or the server is full. Either way, PostgreSQL has answered. */
const ALIVE: ReadonlyArray<string | undefined> = ['3D000', '55000', '53300']

/** How many databases there are, if that can be told now. Rejects if the one server does not answer. */
export async function countDatabases({ databases, forks }: Service): Promise<number | undefined> {
  if (forks) return forks.size
  try {
    const client = await connectForSetUp(
      inProcessConfig(MAINTENANCE_DATABASE, () => databases.enter(MAINTENANCE_DATABASE)),
    )
    const { rows } = await client.query(COUNT).finally(() => client.end())
    return rows[0].count
  } catch (error) {
    if (ALIVE.includes((error as { code?: string }).code)) return undefined
    throw error
  }
}
