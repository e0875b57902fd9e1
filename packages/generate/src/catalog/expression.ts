/** Reads expressions as PostgreSQL prints them: fully parenthesised, with keywords in capitals. */

const TOKEN = /'(?:[^']|'')*'|"(?:[^"]|"")*"|::(?:"[^"]*"|[a-z_][\w.]*)|[A-Za-z_][\w$]*\(?|\d+(?:\.\d+)?| AND |[()]/g

/** The conditions that a top-level AND joins. Meeting them one by one is far easier than all at once. */
export function conjunctsOf(sql: string): string[] {
  const parts: string[] = []
  let depth = 0
  let start = 1
  for (const { 0: token, index } of sql.matchAll(TOKEN)) {
    if (token.endsWith('(')) depth++
    else if (token === ')') depth--
    else if (token === ' AND ' && depth === 1) {
      parts.push(sql.slice(start, index))
      start = index + token.length
    }
    if (depth === 0 && index < sql.length - 1) return [sql]
  }
  return parts.length === 0 ? [sql] : [...parts, sql.slice(start, -1)].flatMap(conjunctsOf)
}

/** The names in an expression, other than those of functions and types. */
export function namesIn(sql: string): string[] {
  return (sql.match(TOKEN) ?? []).filter((token) => /^"|^[a-z_].*(?<!\()$/.test(token)).map(unquote)
}

/** Its strings and numbers, and the elements of its array literals. */
export function literalsIn(sql: string): string[] {
  const literals = (sql.match(TOKEN) ?? []).filter((token) => /^['\d]/.test(token)).map(unquote)
  const elements = literals.flatMap((text) => /^\{([^{}]+)\}$/.exec(text)?.[1].split(',').map(unquote) ?? [])
  return [...new Set([...literals, ...elements])]
}

function unquote(token: string): string {
  const [quote] = token
  return quote === '"' || quote === "'" ? token.slice(1, -1).replaceAll(quote + quote, quote) : token
}
