/** The variables that point a client, or a tool that starts one, at the database with this URL. */
export function environmentFor(url: string): Record<string, string> {
  const { hostname, port, username, password, pathname, searchParams } = new URL(url)
  return {
    DATABASE_URL: url,
    PGHOST: hostname,
    PGPORT: port,
    PGUSER: decodeURIComponent(username),
    PGPASSWORD: decodeURIComponent(password),
    PGDATABASE: decodeURIComponent(pathname.slice(1)),
    PGSSLMODE: searchParams.get('sslmode') ?? 'disable',
  }
}

/** Meant for some other server. One that was inherited would lead there, or make the client turn this one down. */
export const OVERRIDING_VARIABLES: readonly string[] = [
  // libpq puts these before `PGHOST`, and postgres.js the last before `PGUSER`.
  ...['PGHOSTADDR', 'PGSERVICE', 'PGUSERNAME'],
  // Demands on encryption.
  ...['PGSSL', 'PGREQUIRESSL', 'PGSSLNEGOTIATION', 'PGSSLCERTMODE', 'PGSSLROOTCERT', 'PGGSSENCMODE'],
  // Demands on the login, and on the kind of session.
  ...['PGCHANNELBINDING', 'PGREQUIREAUTH', 'PGMINPROTOCOLVERSION', 'PGREPLICATION', 'PGTARGETSESSIONATTRS'],
]

/** This process's environment, pointed at the database with this URL. */
export function childEnvironment(url: string): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !OVERRIDING_VARIABLES.includes(name))
  return { ...Object.fromEntries(inherited), ...environmentFor(url) }
}
