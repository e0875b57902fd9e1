import type { TestDb } from 'mayflydb'
import pg from 'pg'

/** A connection over the socket. If it is lost, its next query fails. */
export async function connect(db: TestDb, login: { user?: string; database?: string } = {}): Promise<pg.Client> {
  const url = new URL(db.url)
  if (login.user) url.username = login.user
  if (login.database) url.pathname = login.database
  const client = new pg.Client(url.href).on('error', () => {})
  await client.connect()
  return client
}
