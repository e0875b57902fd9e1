/** How the three adapters turn what a user gave them into settings for `pg`. */

import { MayflyError } from '@mayfly/base'
import { type Attachment, attach, inProcess, isMayflyUrl, TestDb } from '@mayfly/core'
import type pg from 'pg'

/** Holds the database that `settings` names, if its `connectionString` is a `mayfly://` URL. */
export function attachSettings(settings: pg.PoolConfig | undefined): Attachment | undefined {
  if (!isMayflyUrl(settings?.connectionString)) return undefined
  refuseNativeDriver()
  const attachment = attach(settings.connectionString)
  return { config: redirect(settings, attachment.config), release: () => attachment.release() }
}

/** Points `settings` at `source`, in place of any address that they hold. Holds nothing yet. */
export function settingsFor(source: TestDb | string, caller: string, settings: pg.PoolConfig = {}): pg.PoolConfig {
  refuseNativeDriver()
  if (source instanceof TestDb) return redirect(settings, inProcess(source.config))
  if (isMayflyUrl(source)) return { ...settings, connectionString: source }
  throw new MayflyError(
    'MAYFLY_INVALID_CONNECTION',
    `${caller} needs a TestDb or a mayfly://NAME string, but got ${describe(source)}.`,
  )
}

/** `pg` lets `connectionString` override every other setting, so it has to go. */
function redirect({ connectionString: _replaced, ...settings }: pg.PoolConfig, address: pg.PoolConfig): pg.PoolConfig {
  return { ...settings, ...address }
}

/** libpq ignores `stream`, and would look for a server on the network. */
function refuseNativeDriver(): void {
  if (!process.env.NODE_PG_FORCE_NATIVE) return
  throw new MayflyError(
    'MAYFLY_NATIVE_DRIVER',
    'NODE_PG_FORCE_NATIVE makes pg use libpq, which cannot connect in process. Unset it, or connect to db.url.',
  )
}

/** Never repeats a string, which may hold a real server's password. */
function describe(value: unknown): string {
  if (value instanceof Promise) return 'a promise: await createTestDb() first'
  if (typeof value === 'string') return 'a string that does not start with mayfly://'
  return value === null || value === undefined ? String(value) : `a value of type ${typeof value}`
}
