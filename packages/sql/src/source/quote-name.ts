import { scanSync } from 'libpg-query'

const PLAIN = /^[a-z_][a-z\d_$]*$/
const UNRESERVED_CLASS = 1

/** Writes a name so that PostgreSQL reads it back, with quotes only where `quote_ident` would use them. */
export function quoteName(name: string): string {
  const isPlain = PLAIN.test(name) && scanSync(name).tokens[0].keywordKind <= UNRESERVED_CLASS
  return isPlain ? name : `"${name.replaceAll('"', '""')}"`
}
