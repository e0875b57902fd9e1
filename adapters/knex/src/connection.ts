import { MayflyError } from '@mayfly/base'
import { type Attachment, inProcess } from '@mayfly/core'
import { attachSettings } from '@mayfly/pg/address'
import type pg from 'pg'

/** What knex hands a dialect for `mayfly://user@host?key=value`: it takes the URL apart and drops the scheme. */
type ParsedUrl = { host: string; database: ''; user?: string } & Record<string, string>

/** Accepts a `mayfly://` URL, as a string or as `connectionString`, and `db.config`. */
export function attachConnection(connection: unknown): Attachment {
  const settings = isParsedUrl(connection) ? { connectionString: toUrl(connection) } : (connection as pg.PoolConfig)
  return attachSettings(settings) ?? { config: requireInProcess(inProcess(settings)), release: async () => {} }
}

/** Any other settings would take `pg` to a real server, if need be the one that `PG*` names. */
export function requireInProcess(settings: pg.PoolConfig | undefined): pg.PoolConfig {
  if (typeof settings?.stream === 'function' && !settings.connectionString) return settings
  throw new MayflyError(
    'MAYFLY_INVALID_CONNECTION',
    "MayflyClient needs `connection` to be 'mayfly://NAME' or db.config, with a pool of its own. " +
      "For a real server, use client: 'pg'.",
  )
}

function isParsedUrl(connection: unknown): connection is ParsedUrl {
  const { host, database, port, password } = (connection ?? {}) as pg.ClientConfig
  return typeof host === 'string' && database === '' && port === undefined && password === undefined
}

function toUrl({ host, user, database: _empty, ...parameters }: ParsedUrl): string {
  const role = user ? `${encodeURIComponent(user)}@` : ''
  const query = new URLSearchParams(parameters).toString()
  return `mayfly://${role}${host}${query && `?${query}`}`
}
