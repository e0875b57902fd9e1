import { MayflyError } from '@mayfly/base'

const PIECE = /"((?:[^"]|"")*)"?|[^"]/gs
const WILDCARDS: Record<string, string> = { '*': '.*', '?': '.' }

/** By `pg_class.relkind`. */
export const KIND_NAMES: Record<string, string> = {
  r: 'table',
  p: 'partitioned table',
  f: 'foreign table',
  v: 'view',
  m: 'materialized view',
  S: 'sequence',
  i: 'index',
  I: 'partitioned index',
  c: 'composite type',
  t: 'TOAST table',
}

/** The relations `c`, in schemas `n`, that match the two values of `patternValues`. */
export const MATCHING_RELATIONS = `
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  where case when $1::text is null then pg_catalog.pg_table_is_visible(c.oid) else n.nspname ~ $1 end
    and c.relname ~ $2`

export const NOT_SYSTEM = `n.nspname not in ('pg_catalog', 'pg_toast', 'information_schema')`

/** Regular expressions for the schema and the name. Outside double quotes, case folds, and `*` and `?` are wild. */
export function patternValues(pattern = '*'): [schema: string | null, name: string] {
  const parts = ['']
  for (const [piece, quoted] of pattern.matchAll(PIECE)) {
    if (piece === '.') parts.push('')
    else if (quoted !== undefined) parts[parts.length - 1] += literal(quoted.replaceAll('""', '"'))
    else parts[parts.length - 1] += WILDCARDS[piece] ?? literal(/[A-Z]/.test(piece) ? piece.toLowerCase() : piece)
  }
  const [name, schema, excess] = parts.reverse().map((part) => `^${part}$`)
  if (excess) throw new MayflyError('MAYFLY_SCRIPT_SYNTAX', `"${pattern}" has too many dots. Give NAME or SCHEMA.NAME.`)
  return [schema ?? null, name]
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
}
