import type pg from 'pg'
import { loadPg } from './driver.ts'
import { SUPERUSER } from './provider.ts'
import { isSetUp, PROTOCOL_3_0, SET_UP_OPTION, type Startup } from './startup.ts'

/** The database that initdb makes for tools to connect to. */
export const MAINTENANCE_DATABASE = 'postgres'

/** Limits meant for a test's own queries must not stop its set-up, whose first statements are slow while V8 compiles. */
const UNLIMITED =
  '-c statement_timeout=0 -c transaction_timeout=0 -c idle_in_transaction_session_timeout=0 -c idle_session_timeout=0 -c default_transaction_read_only=off'

const FIRST_WITH_TRANSACTION_TIMEOUT = 17

const SET_UP_OPTIONS = `${UNLIMITED} ${SET_UP_OPTION}`

/** A server refuses a start-up packet that names a setting it is too old for. */
export function suitedTo(version: number, startup: Startup): Startup {
  if (version >= FIRST_WITH_TRANSACTION_TIMEOUT || !isSetUp(startup)) return startup
  const options = (startup.parameters.get('options') as string).replace('-c transaction_timeout=0', '')
  return { ...startup, parameters: new Map(startup.parameters).set('options', options) }
}

/** A connection for Mayfly's own work, which the instruments ignore. */
export async function connectForSetUp(config: pg.ClientConfig): Promise<pg.Client> {
  const client = new (loadPg().Client)({ ...config, options: SET_UP_OPTIONS })
  // The statement under way fails with the same error.
  client.on('error', () => {})
  await client.connect()
  return client
}

/** The same, for Mayfly's own client, which names nothing of the user's. */
export function setUpStartup(database: string): Startup {
  const options = `${SET_UP_OPTIONS} -c search_path=pg_catalog -c client_encoding=UTF8`
  return { version: PROTOCOL_3_0, parameters: new Map(Object.entries({ user: SUPERUSER, database, options })) }
}
