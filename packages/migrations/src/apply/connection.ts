import type pg from 'pg'
import type { LoadTarget } from '../load-options.ts'

/** Opens a connection whose loss fails the query in progress, and does not crash the process. */
export async function openConnection(target: LoadTarget): Promise<pg.Client> {
  const client = await target.connect()
  client.on('error', () => {})
  return client
}
