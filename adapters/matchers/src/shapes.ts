import { readToken } from '@mayfly/script'

const VALUE = '?'
const STRING = /^(?:e?'|\$[^$]*\$)/i
const NUMBER = /\$\d+|0[xob][\da-f_]+|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:e[+-]?\d+)?/iy
const CONSTANTS: ReadonlySet<string> = new Set(['true', 'false', 'null'])

/** The statements of a text, each without what varies between runs: values, lengths of lists, case and comments. */
export function shapesOf(sql: string): string[] {
  const statements: string[][] = [[]]
  for (const token of tokensOf(sql)) {
    if (token === ';') statements.push([])
    else statements[statements.length - 1].push(token)
  }
  return statements
    .filter((tokens) => tokens.length > 0)
    .map((tokens) =>
      tokens
        .join(' ')
        .replace(/(?<=[=<>,([] )- \?/g, VALUE)
        .replace(/ , \?(?<=\? , \?)/g, '')
        .replace(/ , \( \? \)(?<=\( \? \) , \( \? \))/g, ''),
    )
}

function* tokensOf(sql: string): Generator<string> {
  for (let at = 0; at < sql.length; ) {
    NUMBER.lastIndex = at
    if (NUMBER.test(sql)) {
      at = NUMBER.lastIndex
      yield VALUE
    } else if (/[,.=+*<>[\]:]/.test(sql[at])) {
      // The lexer would take these together with the digits that follow.
      yield sql[at++]
    } else {
      const { kind, end } = readToken(sql, at, true)
      const text = kind === 'word' ? sql.slice(at, end).toLowerCase() : sql.slice(at, end)
      if (kind !== 'space') yield STRING.test(text) || CONSTANTS.has(text) ? VALUE : text
      at = end
    }
  }
}
