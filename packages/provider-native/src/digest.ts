import { createHash } from 'node:crypto'

/** A SHA-256 in hex, as the cache wants for a key. */
export function digestOf(facts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(facts)).digest('hex')
}
