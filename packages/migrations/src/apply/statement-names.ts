import type { Statement } from '@mayfly/script'

/** The parts, as written, of the possibly qualified name that starts at the word with this index. */
export function nameAt({ words, source }: Statement, index: number): string[] {
  let last = index
  while (words[last + 1] && source.slice(words[last]?.end, words[last + 1]?.start).trim() === '.') last++
  return words.slice(index, last + 1).map(({ text }) => text)
}

/** A name's last part, without its quotes. Empty if there is no name. */
export function bareName(parts: string[]): string {
  const last = parts.at(-1) ?? ''
  return last.startsWith('"') ? last.slice(1, -1).replaceAll('""', '"') : last
}
