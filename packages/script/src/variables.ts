import pg from 'pg'

/** The variables that `\set` has defined. */
export type Variables = Map<string, string>

/** The text for `:name`, `:'name'`, `:"name"` or `:{?name}`. As in psql, an unset one stays, which keeps `a[1:n]` whole. */
export function expandVariable(reference: string, variables: Variables): string {
  const value = variables.get(reference.replace(/[:'"{?}]/g, ''))
  const form = reference[1]
  if (form === '{') return value === undefined ? 'FALSE' : 'TRUE'
  if (value === undefined) return reference
  if (form === "'") return pg.escapeLiteral(value)
  return form === '"' ? pg.escapeIdentifier(value) : value
}
