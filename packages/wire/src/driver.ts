/** `pg` takes longer to load than the rest of core, and neither a host nor a worker that only has a URL needs it. */
import { createRequire } from 'node:module'
import type pg from 'pg'

let loaded: typeof pg | undefined

export function loadPg(): typeof pg {
  loaded ??= createRequire(import.meta.url)('pg') as typeof pg
  return loaded
}

export function quoteName(name: string): string {
  return loadPg().escapeIdentifier(name)
}

export function quoteText(text: string): string {
  return loadPg().escapeLiteral(text)
}
