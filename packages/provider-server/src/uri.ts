/**
 * Reads a URL as libpq does, which is not as a browser does: the last of a repeated parameter counts, and `+` and `#` are
 * ordinary characters. libpq has no use for an `@` in a host or a second `=` in a parameter, so those are let through,
 * as part of the password and of the value.
 */

const LOGIN = '(?:(?<user>[^:@/?]*(?:@[^:@/?]*)*?)(?::(?<password>[^@/]*(?:@[^@/?]*)*?))?@)?'
const PLACE = String.raw`(?:\[(?<ipv6>[^\]]+)\]|(?<host>[^[:/?@][^:/?@]*)?)(?::(?<port>[^/?@]*))?`
const URI = new RegExp(`^postgres(?:ql)?://${LOGIN}${PLACE}(?:/(?<dbname>[^?]*))?(?:\\?(?<query>.*))?$`, 's')
/** libpq would take all of this for the user's name, with whatever secret is among the parameters. */
const AT_SIGN_IN_QUERY = /^[^/]*\/\/[^:@/]*\?[^/]*@/

/** By libpq's keywords. Undefined if it is malformed. */
export function readUri(uri: string): Map<string, string> | undefined {
  const groups = AT_SIGN_IN_QUERY.test(uri) ? undefined : URI.exec(uri)?.groups
  if (!groups) return undefined
  const { query = '', ipv6, host = ipv6, ...parts } = groups
  const entries = Object.entries({ ...parts, host }).filter(([, value]) => value)
  for (const parameter of query.split('&').filter(Boolean)) {
    const equals = parameter.indexOf('=')
    if (equals < 0) return undefined
    entries.push([parameter.slice(0, equals), parameter.slice(equals + 1)])
  }
  try {
    return new Map(entries.map(([keyword, value]) => withoutAlias(decode(keyword), decode(value))))
  } catch {
    return undefined
  }
}

function decode(text: string): string {
  const decoded = decodeURIComponent(text)
  // It would end a value in the start-up packet, and begin another.
  if (decoded.includes('\0')) throw new URIError()
  return decoded
}

function withoutAlias(keyword: string, value: string): [string, string] {
  if (keyword === 'ssl' && value === 'true') return ['sslmode', 'require']
  if (keyword === 'requiressl') return ['sslmode', value.startsWith('1') ? 'require' : 'prefer']
  return [keyword, value]
}
