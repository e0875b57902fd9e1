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

/** libpq puts these before `PGHOST`, so one that was inherited would lead to some other server. */
export const OVERRIDING_VARIABLES: readonly string[] = ['PGHOSTADDR', 'PGSERVICE']

/** This process's environment, pointed at the database with this URL. */
export function childEnvironment(url: string): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !OVERRIDING_VARIABLES.includes(name))
  return { ...Object.fromEntries(inherited), ...environmentFor(url) }
}
