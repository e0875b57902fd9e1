import type { ConnectionOptions } from 'node:tls'
import { MayflyError } from '@mayfly/base'
import { parse } from 'pg-connection-string'

/** `offer` goes on in clear if the server has no TLS. `direct` starts TLS without asking. */
export type Encryption = 'none' | 'offer' | 'require' | 'direct'

/** Where a server is and how to log in. All of it comes from the URL, and none from `PG*` variables or ~/.pgpass. */
export interface Address {
  /** A name, an IP address, or the folder of a Unix socket. */
  host: string
  port: number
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
const MAINTENANCE_DATABASE = 'postgres'
const SERVER_URL = /^(postgres(?:ql)?:\/\/[^/?#]*(?:\/[^?#@]*)?)(?:\?([^#@]*))?$/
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
  const [matched, base, search] = SERVER_URL.exec(url.trim()) ?? []
  if (!matched) throw malformed()
  const query = new URLSearchParams(search)
  checkParameters(query)
  const usesSystemRoots = query.get('sslrootcert') === 'system'
  const mode = query.get('sslmode') ?? (usesSystemRoots ? 'verify-full' : 'prefer')
  const isDirect = query.get('sslnegotiation') === 'direct'
  if (usesSystemRoots && mode !== 'verify-full')
    throw invalid('has sslrootcert=system, which needs sslmode=verify-full')
  if (mode === 'verify-ca' && !query.get('sslrootcert')) throw invalid('has sslmode=verify-ca, which needs sslrootcert')
  if (isDirect && ENCRYPTIONS[mode][0] !== 'require')
    throw invalid('has sslnegotiation=direct, which needs sslmode=require or stricter')
  const seconds = Number(query.get('connect_timeout') ?? DEFAULT_CONNECT_SECONDS)
  if (!Number.isInteger(seconds)) throw invalid('has a connect_timeout that is not a whole number of seconds')

  // The parser knows neither `allow` nor `system`.
  const known = new URLSearchParams(query)
  known.set('sslmode', mode === 'allow' ? 'prefer' : mode)
  if (usesSystemRoots) known.delete('sslrootcert')
  const parsed = parseWithFiles(`${base}?${known}`)
  const { host, user } = parsed
  const port = Number(parsed.port || DEFAULT_PORT)
  if (!host || !user) throw invalid('must name a user and a host, as in postgres://USER:PASSWORD@HOST')
  if (!Number.isInteger(port) || port < 1 || port > MAX_PORT || host.includes(',')) throw malformed()

  const isLocal = host.startsWith('/')
  const hostInUrl = host.includes(':') && !isLocal ? `[${host}]` : encodeURIComponent(host)
  const shown = new URLSearchParams([...query].filter(([name]) => /^ssl(?!password)/.test(name))).toString()
  return {
    host,
    port,
    user,
    password: parsed.password ?? '',
    database: parsed.database || MAINTENANCE_DATABASE,
    options: query.get('options') ?? '',
    encryptions: isLocal ? ['none'] : isDirect ? ['direct'] : ENCRYPTIONS[mode],
    tls: {
      rejectUnauthorized: true,
      ...(parsed.ssl as ConnectionOptions),
      passphrase: query.get('sslpassword') ?? undefined,
    },
    channelBinding: query.get('channel_binding') ?? 'prefer',
    connectTimeoutMs: seconds > 0 ? seconds * MS_PER_SECOND : Number.POSITIVE_INFINITY,
    label: `${isLocal ? host : hostInUrl}:${port}`,
    urlOf: (database) =>
      `postgres://${encodeURIComponent(user)}@${hostInUrl}:${port}/${encodeURIComponent(database)}${shown && `?${shown}`}`,
  }
}

function checkParameters(query: URLSearchParams): void {
  for (const [name, value] of query) {
    if (!Object.hasOwn(PARAMETERS, name))
      throw invalid(`has a parameter that Mayfly does not know. It knows ${Object.keys(PARAMETERS).join(', ')}`)
    const allowed = PARAMETERS[name]
    if (allowed !== 'any' && !allowed.includes(value))
      throw invalid(`must have one of ${allowed.join(', ')} as ${name}`)
  }
}

function parseWithFiles(url: string): ReturnType<typeof parse> {
  try {
    return parse(url, { useLibpqCompat: true })
  } catch (error) {
    const { syscall, code, path = 'a certificate or a key' } = error as NodeJS.ErrnoException
    throw syscall ? invalid(`names ${path}, which cannot be read (${code})`) : malformed()
  }
}
