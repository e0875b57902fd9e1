import { MayflyError, messageOf } from '@mayfly/base'
import { SqlState } from '@mayfly/wire'

export const ServerState = {
  noSuchDatabase: '3D000',
  insufficientPrivilege: '42501',
  duplicateDatabase: '42P04',
  uniqueViolation: '23505',
  tooManyConnections: '53300',
  cannotChangeSetting: '55P02',
} as const

/** The SQLSTATE of an error that the server sent. */
export function stateOf(error: unknown): string | undefined {
  const { severity, code } = error as { severity?: string; code?: string }
  return severity && code
}

export function cannotWork(what: string): string {
  return `${what} cannot work on an existing server. Leave it out, or give this database the option "server: false" to run it on the embedded engine.`
}

export function tlsFailure(label: string, problem: string, cause?: unknown): MayflyError {
  return new MayflyError(
    'MAYFLY_SERVER_TLS',
    `TLS with the server at ${label} failed: ${problem}. Check sslmode, sslrootcert, sslcert and sslkey in its URL.`,
    { cause },
  )
}

/** Why Mayfly itself could not log in. */
export function loginFailure(label: string, cause: unknown): MayflyError {
  if (cause instanceof MayflyError) return cause
  const state = stateOf(cause)
  if (!state) {
    // Node's error for a host with several addresses has no message.
    const reason = messageOf(cause) || (cause as NodeJS.ErrnoException).code
    const message = `Mayfly could not reach the server at ${label} (${reason}). Start it or correct its URL; or leave out the "server" option and MAYFLY_SERVER_URL to use the embedded engine.`
    return new MayflyError('MAYFLY_SERVER_UNREACHABLE', message, { cause })
  }
  const remedies: Record<string, string> = {
    [SqlState.invalidPassword]: 'Correct the user and the password in its URL, with special characters percent-encoded',
    [SqlState.invalidAuthorization]: "Check the user and the sslmode in its URL against the server's pg_hba.conf",
    [ServerState.noSuchDatabase]: 'End its URL with a database that exists, such as /postgres',
  }
  const remedy = remedies[state] ?? 'Check its URL, and that it accepts connections'
  const message = `The server at ${label} refused the login: ${messageOf(cause)}. ${remedy}.`
  return new MayflyError('MAYFLY_SERVER_LOGIN', message, { cause })
}

export function serverFailure(label: string, work: string, cause: unknown): MayflyError {
  if (cause instanceof MayflyError) return cause
  const message = `Mayfly could not ${work} on the server at ${label}: ${messageOf(cause)}. See the server's log, and run the tests again.`
  return new MayflyError('MAYFLY_SERVER_FAILED', message, { cause })
}
