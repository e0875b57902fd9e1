import type { LoadTarget } from '@mayfly/migrations'
import pg from 'pg'
import { SET_UP_OPTION } from './wire/startup.ts'

/** Limits meant for a test's own queries must not stop its set-up, whose first statements are slow while V8 compiles. */
const UNLIMITED =
  '-c statement_timeout=0 -c transaction_timeout=0 -c idle_in_transaction_session_timeout=0 -c idle_session_timeout=0 -c default_transaction_read_only=off'

/** Gives each script a connection of its own, so that what it SETs reaches no other. */
export function loadTarget(config: pg.ClientConfig): LoadTarget {
  return {
    async connect() {
      const client = new pg.Client({ ...config, options: `${UNLIMITED} ${SET_UP_OPTION}` })
      // The statement under way fails with the same error.
      client.on('error', () => {})
      await client.connect()
      return client
    },
  }
}
