/** Mayfly knows only the password of the URL's user. So every backend starts as that user, and then changes role. */

import { quoteName, Refusal, SqlState, type Startup, SUPERUSER, suitedTo } from '@mayfly/wire'
import { ClientChannel } from './client-channel.ts'
import { loginFailure, ServerState, stateOf } from './errors.ts'
import { majorOf, Since } from './facts.ts'
import type { Lease } from './lease.ts'
import { logIn } from './login.ts'
import type { LetGo } from './slots.ts'

/** Settings for the role in every database come first, so that those for this one win. */
const ROLE = `
  select rolcanlogin, has_database_privilege(r.oid, $2::text, 'connect'), pg_has_role(r.oid, $3), array_to_json(array(
    select unnest(setconfig) from pg_db_role_setting left join pg_database d on d.oid = setdatabase
    where setrole = r.oid and (setdatabase = 0 or datname = $2::text) order by setdatabase))
  from pg_roles r where rolname = $1`
const NO_PHYSICAL_REPLICATION = /^(database|false|off|no|0)$/i

/** `mayLast` is whether a reset might keep the backends of this database. */
export async function logInClient(
  lease: Lease,
  asked: Startup,
  database: string,
  { letGo, mayLast }: { letGo: LetGo; mayLast: boolean },
): Promise<ClientChannel> {
  const { address, facts } = lease
  // It would stream every database of the server.
  if (!NO_PHYSICAL_REPLICATION.test(asked.parameters.get('replication') ?? 'off'))
    throw new Refusal(SqlState.featureNotSupported, 'physical replication is not available on a shared server')
  const user = asked.parameters.get('user') as string
  const role = user === SUPERUSER || user === address.user ? undefined : user
  let options = suitedTo(majorOf(facts), asked).parameters.get('options') ?? ''
  if (role) options = `${await optionsFor(lease, role, database)} ${options}`
  const startup = { ...asked, parameters: new Map(asked.parameters).set('database', database).set('options', options) }
  const terms = {
    sessionUser: facts.isSuperuser ? role : undefined,
    mayLast: mayLast && !asked.parameters.has('replication'),
  }

  let opened: ClientChannel | undefined
  const open = async (): Promise<{ channel: ClientChannel }> => {
    const loggedIn = await logIn(address, startup).catch((error) =>
      Promise.reject(stateOf(error) ? error : loginFailure(address.label, error)),
    )
    opened = new ClientChannel(address, loggedIn, majorOf(facts), terms)
    return { channel: opened }
  }
  const { channel } = await lease.slots.take(open, async () => opened?.giveWay() || letGo())
  await channel.becomeSessionUser()
  return channel
}

/** Makes the checks that a login would. In the options, the role outlasts RESET ROLE and DISCARD ALL. */
async function optionsFor(lease: Lease, role: string, database: string): Promise<string> {
  const privilege = lease.facts.version >= Since.setPrivilegeOnRoles ? 'set' : 'member'
  const [row] = await lease.run({ text: ROLE, values: [role, database, privilege] })
  if (!row) throw new Refusal(SqlState.invalidAuthorization, `role "${role}" does not exist`)
  const [mayLogIn, mayConnect, mayBecome, settings] = row
  if (mayLogIn !== 't') throw new Refusal(SqlState.invalidAuthorization, `role "${role}" is not permitted to log in`)
  if (mayConnect !== 't')
    throw new Refusal(ServerState.insufficientPrivilege, `permission denied for database "${database}"`)
  if (mayBecome !== 't') {
    const grant = `GRANT ${quoteName(role)} TO ${quoteName(lease.address.user)}`
    const problem = `the user in the server's URL may not act as role "${role}". Run: ${grant}`
    throw new Refusal(ServerState.insufficientPrivilege, problem)
  }
  const entries: string[] = [`role=${role}`, ...JSON.parse(settings)]
  return entries.map((entry) => `-c ${entry.replace(/[\s\\]/g, '\\$&')}`).join(' ')
}
