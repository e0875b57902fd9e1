/** How each tool writes a placeholder. Both replace text wherever it stands, in strings and function bodies too. */

import { scanStatement } from '@mayfly/script'

/** What a tool knows without being told. */
export interface Surroundings {
  database: string
  user: string
  schema: string
  /** The script's file name. */
  file: string
}

export interface Use {
  name: string
  start: number
  end: number
}

export interface PlaceholderSyntax {
  /** A text without this has no placeholder. */
  opening: string
  /** The placeholders in a text, in order. `hasValue` settles what could also be ordinary SQL. */
  usesIn(text: string, hasValue: (name: string) => boolean): Use[]
  /** Two names with one key are the same placeholder. */
  keyOf(name: string): string
  builtIn(surroundings: Surroundings): Record<string, string>
}

const TIMESTAMP_LENGTH = 'yyyy-mm-dd hh:mm:ss'.length

export const FLYWAY_PLACEHOLDERS: PlaceholderSyntax = {
  opening: '${',
  usesIn: (text, hasValue) =>
    usesOf(/\$\{([^${}\n]+)\}/g, text).filter(({ name }) => hasValue(name) || /^[\w.:-]+$/.test(name)),
  keyOf: (name) => name.toLowerCase(),
  builtIn: ({ database, user, schema, file }) => ({
    'flyway:database': database,
    'flyway:user': user,
    'flyway:defaultSchema': schema,
    'flyway:filename': file,
    'flyway:table': 'flyway_schema_history',
    'flyway:environment': 'default',
    'flyway:workingDirectory': process.cwd(),
    'flyway:timestamp': new Date().toISOString().replace('T', ' ').slice(0, TIMESTAMP_LENGTH),
  }),
}

export const GRAPHILE_PLACEHOLDERS: PlaceholderSyntax = {
  opening: ':',
  usesIn: (text, hasValue) =>
    usesOf(/:([A-Z][A-Z0-9_]*)\b/g, text).filter((use) => hasValue(use.name) || looksLikeGraphiles(use, text)),
  keyOf: (name) => name.replace(/^:/, ''),
  builtIn: ({ database, user }) => ({ DATABASE_NAME: database, DATABASE_OWNER: user }),
}

function usesOf(pattern: RegExp, text: string): Use[] {
  return [...text.matchAll(pattern)].map(({ 0: whole, 1: name = '', index }) => ({
    name,
    start: index,
    end: index + whole.length,
  }))
}

/** Only the tool's configuration lists the names, and `::TEXT`, `list[1:N]` and `'HH24:MI'` are none. */
function looksLikeGraphiles({ name, start }: Use, text: string): boolean {
  const before = text.slice(text.lastIndexOf('\n', start) + 1, start)
  if (/[\w:[\])]/.test(before.slice(-1)) || /(^|\s)--/.test(before)) return false
  if (name.includes('_')) return true
  const isInBrackets = before.lastIndexOf('[') > before.lastIndexOf(']')
  return !isInBrackets && scanStatement(text, true).marks.some((mark) => mark.start === start)
}
