/** Reads the sources of glibc's locales, as Debian's package `locales` installs them. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export const I18N_DIRECTORY = '/usr/share/i18n'

/** A quoted string, a name in angle brackets, a comment, or a bare word. Semicolons only separate. */
const TOKEN = /"(?:\/.|[^"/])*"|<[^>]*>|%.*|[^\s;]+/g

const categories = new Map<string, string[][]>()

/** One category of a locale: each line as its words. */
export function linesOf(locale: string, category: string): string[][] {
  const key = `${locale} ${category}`
  const known = categories.get(key)
  if (known) return known
  const source = readFileSync(join(I18N_DIRECTORY, 'locales', locale), 'utf8')
  const start = source.search(new RegExp(`^${category}\\b`, 'm'))
  const lines: string[][] = [[]]
  for (const line of source.slice(start + category.length, source.indexOf(`\nEND ${category}`)).split('\n')) {
    if (line.startsWith('%')) continue
    const continues = line.endsWith('/')
    const last = lines.at(-1) as string[]
    // A string may be continued too, so a line is split into words only once it is whole.
    last.push(continues ? line.slice(0, -1).replace(/(?<=[;"]\s*)\s%[^"]*$/, '') : line)
    if (!continues) lines.push([])
  }
  const words = lines
    .map((pieces) => (pieces.join('').match(TOKEN) ?? []).filter((word) => !word.startsWith('%')))
    .filter((line) => line.length > 0)
  categories.set(key, words)
  return words
}

/** The text of a quoted string, or of a character's name such as `<U00E9>`. */
export function textOf(word: string): string {
  return word
    .replace(/^"|"$/g, '')
    .replace(/\/(.)|<U([0-9A-F]+)>/gi, (_, escaped, code) => escaped ?? String.fromCodePoint(Number.parseInt(code, 16)))
}
