import type pg from 'pg'
import type { LoadTarget } from '../load-options.ts'

/** How the engine says that it cannot honour a locale. */
const LOCALE_WARNING = /^for locale ".*", Mayfly /s

/** Opens a connection whose loss fails the query in progress, and does not crash the process. */
export async function openConnection(target: LoadTarget): Promise<pg.Client> {
  const client = await target.connect()
  client.on('error', () => {})
  // Nobody else hears a script's notices, and this one must not be lost.
  client.on('notice', ({ message = '' }) => {
    if (LOCALE_WARNING.test(message)) process.emitWarning(message, { code: 'MAYFLY_LOCALE' })
  })
  return client
}
