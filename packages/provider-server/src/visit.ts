/** Mayfly's own work inside a test's database, as a superuser. */
import { PROTOCOL_3_0 } from '@mayfly/wire'
import { majorOf, Since } from './facts.ts'
import { LastingChannel, type Run } from './lasting-channel.ts'
import type { Lease } from './lease.ts'
import { logIn } from './login.ts'

/** The backend has the settings of the database, and of the client that it may be borrowed from. */
export const BEGIN = `begin read write, isolation level read committed; set local role none;
  set local search_path = pg_catalog; set local client_encoding = 'UTF8'; set local jit = off;
  set local statement_timeout = 0; set local lock_timeout = '1s'; set local synchronous_commit = off`

/** On a backend that is gone afterwards, since a test would find it in `pg_stat_activity`. Rejects if the server is full. */
export async function visit<T>(lease: Lease, database: string, work: (run: Run) => Promise<T>): Promise<T> {
  const { address, facts } = lease
  const parameters = new Map(Object.entries({ database, application_name: 'mayflydb' }))
  if (facts.version >= Since.loginTriggers) parameters.set('event_triggers', 'off')
  const opened = await lease.slots.takeIfFree(async () => {
    const loggedIn = await logIn(address, { version: PROTOCOL_3_0, parameters })
    return { channel: new LastingChannel(address, loggedIn, majorOf(facts)) }
  })
  if (!opened) throw new Error('the server has no free connection')
  return opened.channel.useUp(work)
}
