import { readFileSync } from 'node:fs'
import type { Socket } from 'node:net'
import type { ConnectionOptions } from 'node:tls'
import { MayflyError } from '@mayfly/base'
import { MAINTENANCE_DATABASE } from '@mayfly/wire'
import { readUri } from './uri.ts'

/** `offer` goes on in clear if the server has no TLS. `direct` starts TLS without asking. */
export type Encryption = 'none' | 'offer' | 'require' | 'direct'

/** Where a server is and how to log in. All of it comes from the URL, and none from `PG*` variables or ~/.pgpass. */
export interface Address {
  /** A name, an IP address, or the folder of a Unix socket. */
  host: string
  port: number
  /** The address to connect from, where that matters. */
  localAddress?: string
  /** Hears of each socket before anything is sent on it. */
  onConnect?(socket: Socket, user: string): void
  user: string
  password: string
  database: string
  /** The URL's `options`, for every connection. */
  options: string
  /** What to try, in order. */
  encryptions: Encryption[]
  tls: ConnectionOptions
  channelBinding: string
  connectTimeoutMs: number
  /** For messages. */
  label: string
  /** A URL for another of its databases, without the secrets. */
  urlOf(database: string): string
}

const DEFAULT_PORT = 5432
const MAX_PORT = 65_535
const DEFAULT_CONNECT_SECONDS = 5
const MS_PER_SECOND = 1000
const ENCRYPTIONS: Record<string, Encryption[]> = {
  disable: ['none'],
  allow: ['none', 'require'],
  prefer: ['offer', 'none'],
  require: ['require'],
  'verify-ca': ['require'],
  'verify-full': ['require'],
}
/** Any other is refused, since it may ask for a protection that would silently be missing. */
const PARAMETERS: Record<string, string[] | 'any'> = {
  host: 'any',
  port: 'any',
  user: 'any',
  password: 'any',
  dbname: 'any',
  options: 'any',
  application_name: 'any',
  connect_timeout: 'any',
  sslmode: Object.keys(ENCRYPTIONS),
  sslrootcert: 'any',
  sslcert: 'any',
  sslkey: 'any',
  sslpassword: 'any',
  sslnegotiation: ['postgres', 'direct'],
  channel_binding: ['disable', 'prefer', 'require'],
}

/** Never quotes the URL: in a malformed one, any part may be a piece of the password. */
function invalid(problem: string): MayflyError {
  return new MayflyError(
    'MAYFLY_INVALID_OPTION',
    `The server's URL, from the "server" option or MAYFLY_SERVER_URL, ${problem}.`,
  )
}

const malformed = (): MayflyError =>
  invalid('is malformed. Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded')

export function parseAddress(url: string): Address {
  const parts = readUri(url.trim())
  if (!parts) throw malformed()
  checkParameters(parts)
  const roots = parts.get('sslrootcert')
  const mode = parts.get('sslmode') ?? (roots === 'system' ? 'verify-full' : 'prefer')
  const isDirect = parts.get('sslnegotiation') === 'direct'
  if (roots === 'system' && mode !== 'verify-full')
    throw invalid('has sslrootcert=system, which needs sslmode=verify-full')
  if (mode === 'verify-ca' && !roots) throw invalid('has sslmode=verify-ca, which needs sslrootcert')
  if (isDirect && ENCRYPTIONS[mode][0] !== 'require')
    throw invalid('has sslnegotiation=direct, which needs sslmode=require or stricter')
  const seconds = wholeNumber(parts.get('connect_timeout') ?? DEFAULT_CONNECT_SECONDS)
  if (seconds === undefined) throw invalid('has a connect_timeout that is not a whole number of seconds')

  const [host, user] = [parts.get('host'), parts.get('user')]
  const port = wholeNumber(parts.get('port') || DEFAULT_PORT)
  if (!port || port < 1 || port > MAX_PORT || host?.includes(',')) throw malformed()
  if (!host || !user) throw invalid('must name a user and a host, as in postgres://USER:PASSWORD@HOST')

  const isLocal = host.startsWith('/')
  const hostInUrl = host.includes(':') && !isLocal ? `[${host}]` : encodeURIComponent(host)
  const shown = [...parts]
    .filter(([name]) => /^ssl(?!password)/.test(name))
    .map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
    .join('&')
  return {
    host,
    port,
    user,
    password: parts.get('password') ?? '',
    database: parts.get('dbname') || MAINTENANCE_DATABASE,
    options: parts.get('options') ?? '',
    encryptions: isLocal ? ['none'] : isDirect ? ['direct'] : ENCRYPTIONS[mode],
    tls: isLocal || mode === 'disable' ? {} : tlsOptions(parts, mode),
    channelBinding: parts.get('channel_binding') ?? 'prefer',
    connectTimeoutMs: seconds > 0 ? seconds * MS_PER_SECOND : Number.POSITIVE_INFINITY,
    label: `${isLocal ? host : hostInUrl}:${port}`,
    urlOf: (database) =>
      `postgres://${encodeURIComponent(user)}@${hostInUrl}:${port}/${encodeURIComponent(database)}${shown && `?${shown}`}`,
  }
}

function checkParameters(parts: Map<string, string>): void {
  for (const [name, value] of parts) {
    if (!Object.hasOwn(PARAMETERS, name))
      throw invalid(`has a parameter that Mayfly does not know. It knows ${Object.keys(PARAMETERS).join(', ')}`)
    const allowed = PARAMETERS[name]
    if (allowed !== 'any' && !allowed.includes(value))
      throw invalid(`must have one of ${allowed.join(', ')} as ${name}`)
  }
}

/** In decimal digits only, unlike JavaScript's numbers. */
function wholeNumber(text: string | number): number | undefined {
  return /^\s*[+-]?\d+\s*$/.test(String(text)) ? Number(text) : undefined
}

/** As in libpq, an authority that is named is used in every mode, and only `verify-full` checks the host's name. */
function tlsOptions(parts: Map<string, string>, mode: string): ConnectionOptions {
  const roots = parts.get('sslrootcert')
  const ca = roots === 'system' ? undefined : readFile(roots)
  return {
    ca,
    cert: readFile(parts.get('sslcert')),
    key: readFile(parts.get('sslkey')),
    passphrase: parts.get('sslpassword'),
    rejectUnauthorized: mode === 'verify-full' || ca !== undefined,
    ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  }
}

function readFile(path: string | undefined): string | undefined {
  try {
    return path ? readFileSync(path, 'utf8') : undefined
  } catch (error) {
    throw invalid(`names ${path}, which cannot be read (${(error as NodeJS.ErrnoException).code})`)
  }
}
