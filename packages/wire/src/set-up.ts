import pg from 'pg'
import { SET_UP_OPTION } from './startup.ts'

/** Limits meant for a test's own queries must not stop its set-up, whose first statements are slow while V8 compiles. */
const UNLIMITED =
  '-c statement_timeout=0 -c transaction_timeout=0 -c idle_in_transaction_session_timeout=0 -c idle_session_timeout=0 -c default_transaction_read_only=off'

/** A connection for Mayfly's own work, which the instruments ignore. */
export async function connectForSetUp(config: pg.ClientConfig): Promise<pg.Client> {
  const client = new pg.Client({ ...config, options: `${UNLIMITED} ${SET_UP_OPTION}` })
  // The statement under way fails with the same error.
  client.on('error', () => {})
  await client.connect()
  return client
}
