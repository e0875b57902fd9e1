/**
 * Every template holds one idle backend with warm caches, and each fork gets a copy. It gives the fork its name, and
 * then serves the first client, who is spared the few milliseconds that a new backend takes to start and to warm up.
 */

import type { Cluster, Connection } from '@mayfly/engine'
import {
  InternalClient,
  PROTOCOL_3_0,
  type Sql,
  type Startup,
  SUPERUSER,
  serializeStartup,
  succeeded,
} from '@mayfly/wire'
import { warmUp } from './warm-up.ts'

/** The database that initdb makes for tools to connect to. */
const MAINTENANCE_DATABASE = 'postgres'

/** Keeps the user's settings out of our own statements. */
const SHIELD = `set statement_timeout = 0; set transaction_timeout = 0; set idle_session_timeout = 0;
  set default_transaction_read_only = off; set default_transaction_isolation = 'read committed';
  set client_min_messages = error; set role none; set search_path = pg_catalog`
/** ALTER DATABASE refuses to rename the database that it is connected to. */
const RENAME = 'update pg_catalog.pg_database set datname = $1 where datname = $2'
/** A slow first statement may hit a short `statement_timeout` before it can lift it. */
const SHIELD_ATTEMPTS = 5

/** What `pg` sends when given no more than a user and a database. */
function plainStartup(database: string): Startup {
  return {
    version: PROTOCOL_3_0,
    parameters: new Map([
      ['user', SUPERUSER],
      ['database', database],
      ['client_encoding', 'UTF8'],
    ]),
  }
}

export function spareCanServe({ version, parameters }: Startup, database: string): boolean {
  const plain = plainStartup(database)
  return (
    version === plain.version &&
    parameters.size === plain.parameters.size &&
    [...parameters].every(([name, value]) => plain.parameters.get(name) === value)
  )
}

/** Starts, warms and parks a backend. Returns what it answered to its start-up packet. */
export async function parkSpare(cluster: Cluster, database: string): Promise<Buffer> {
  const client = new InternalClient()
  const connection = cluster.connect(client)
  connection.write(serializeStartup(plainStartup(database)))
  const greeting = await client.reply()
  for (let attempt = 1; ; attempt++) {
    const { error } = await client.run(connection, SHIELD)
    if (!error) break
    if (attempt === SHIELD_ATTEMPTS) throw error
  }
  await warmUp((...statements) => client.run(connection, ...statements))
  connection.park()
  return greeting.bytes
}

/** Runs statements on a fork's spare, and leaves it as a new client would expect to find it. */
export async function useSpare(cluster: Cluster, statements: Sql[]): Promise<Connection> {
  const client = new InternalClient()
  const connection = cluster.unpark(client) as Connection
  succeeded(await client.run(connection, ...statements, 'reset all; reset role'))
  return connection
}

/** Resolves once the backend has exited, and so given up its pid and its connection slot. */
export function retire(spare: Connection): Promise<unknown> {
  return new Promise((close) => {
    spare.handOver({ receive() {}, drain() {}, close })
    spare.end()
  })
}

export function renameStatements(from: string, to: string): Sql[] {
  if (from === to) return []
  const makeWay = to === MAINTENANCE_DATABASE ? [`drop database if exists ${MAINTENANCE_DATABASE}`] : []
  return [...makeWay, { text: RENAME, values: [to, from] }]
}
