import { readToken } from '@mayfly/script'
import { foldCase } from './traits.ts'

/** The name in text that the server answered with CREATE DATABASE. Undefined if it is written with Unicode escapes. */
export function createdName(sql: string): string | undefined {
  let afterKeyword = false
  for (let at = 0; at < sql.length; ) {
    const { kind, end } = readToken(sql, at, true)
    const text = sql.slice(at, end)
    at = end
    if (kind === 'space') continue
    if (!afterKeyword) afterKeyword = kind === 'word' && foldCase(text) === 'database'
    else if (kind === 'quoted-name') return text.slice(1, -1).replaceAll('""', '"')
    else return kind === 'word' && sql[end] !== '&' ? foldCase(text) : undefined
  }
  return undefined
}
