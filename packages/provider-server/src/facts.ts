import { MayflyError, now } from '@mayfly/base'
import { quoteName } from '@mayfly/wire'
import type { Address } from './address.ts'
import type { Admin } from './admin-connection.ts'

/** The first release that has each thing, as `server_version_num`. */
export const Since = {
  mayfly: 140_000,
  localeProviders: 150_000,
  copyStrategies: 150_000,
  setPrivilegeOnRoles: 160_000,
  loginTriggers: 170_000,
} as const

/** What Mayfly learns of a server when it first connects. */
export interface Facts {
  version: number
  isSuperuser: boolean
  /** How many connections it allows, short of those that it reserves. */
  connectionLimit: number
  /** Whether `fsync` is on. */
  isDurable: boolean
  /** How far its clock is ahead of this machine's. */
  clockOffsetMs: number
}

/** `server_version_num` is the major version times this, plus the minor one. */
const MINORS = 10_000
const FACTS = `
  select json_build_object(
    'version', current_setting('server_version_num')::int,
    'release', current_setting('server_version'),
    'isStandby', pg_is_in_recovery(),
    'isSuperuser', rolsuper,
    'mayCreate', rolsuper or rolcreatedb,
    'connectionLimit', current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int,
    'isDurable', current_setting('fsync')::bool,
    'time', extract(epoch from now()) * 1000)
  from pg_roles where rolname = current_user`

export function majorOf({ version }: Facts): number {
  return Math.floor(version / MINORS)
}

/** Throws if Mayfly cannot work on this server. */
export async function readFacts(admin: Admin, { label, user }: Address, major?: number): Promise<Facts> {
  const [[json]] = await admin.run(FACTS)
  const { release, isStandby, mayCreate, time, ...facts } = JSON.parse(json)
  if (facts.version < Since.mayfly || isStandby) {
    const message = `The server at ${label} is ${isStandby ? 'a standby' : `PostgreSQL ${release}`}. Use a primary of release 14 or later.`
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', message)
  }
  if (major !== undefined && majorOf(facts) !== major) {
    const message = `The server at ${label} is PostgreSQL ${release}, but the option "postgres" or MAYFLY_POSTGRES asks for ${major}. Use a server of that version, or change the option.`
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', message)
  }
  if (!mayCreate) {
    const role = quoteName(user)
    const message = `The role ${role} may not create databases on the server at ${label}. As a superuser, run: ALTER ROLE ${role} CREATEDB`
    throw new MayflyError('MAYFLY_SERVER_PRIVILEGE', message)
  }
  return { ...facts, clockOffsetMs: time - now() }
}
