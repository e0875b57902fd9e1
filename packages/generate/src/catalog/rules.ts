import type pg from 'pg'
import type { Column } from './columns.ts'
import { conjunctsOf, literalsIn, namesIn } from './expression.ts'

/** Something that each row must obey. */
export interface Rule {
  /** As in PostgreSQL's errors. Partition bounds have none. */
  name?: string
  kind: 'check' | 'bounds' | 'unique' | 'exclusion'
  /** What a check or the bounds demand, or which rows a key covers. */
  condition: string
  /** The expressions of a unique key. */
  keys: string[]
  /** Whether keys that hold NULL can collide. */
  nullsCollide: boolean
  /** For messages. */
  definition: string
  /** Those that it reads, with generated columns replaced by their sources. */
  columns: Column[]
  literals: string[]
}

/** The table, and its partitions at every level. */
export const TREE = '(select $1::oid union select relid::oid from pg_partition_tree($1::oid))'

const RULES = `
  with tree as (
    select c.oid, c.relkind, c.relispartition, coalesce(pg_get_partition_constraintdef(c.oid), 'true') as bounds
    from pg_class c where c.oid in ${TREE}
  )
  select 'check' as kind, conname::text as name, pg_get_expr(conbin, conrelid) as condition, null::text[] as keys,
         false as "nullsCollide", case when tree.oid <> $1::oid then bounds end as scope
  from pg_constraint join tree on tree.oid = conrelid
  where contype = 'c' and (tree.oid = $1::oid or conislocal)
  union all
  select case when indisexclusion then 'exclusion' else 'unique' end, c.relname,
         coalesce(pg_get_expr(indpred, indrelid), 'true'),
         array(select pg_get_indexdef(indexrelid, n, false) from generate_series(1, indnkeyatts) n),
         pg_get_indexdef(indexrelid) like '% NULLS NOT DISTINCT%', case when tree.oid <> $1::oid then bounds end
  from pg_index join tree on tree.oid = indrelid join pg_class c on c.oid = indexrelid
  where (indisunique or indisexclusion) and (tree.oid = $1::oid or not c.relispartition)
  union all
  select 'bounds', null, string_agg(bounds, ' OR ' order by bounds), null, false, null
  from tree where relispartition and relkind <> 'p' having count(*) > 0
  order by 1, 2`

export async function readRules(client: pg.Client, table: number, columns: Column[]): Promise<Rule[]> {
  const columnsIn = (sql: string): Column[] => {
    const names = namesIn(sql)
    const named = columns.filter(({ name }) => names.includes(name))
    return [...new Set(named.flatMap((column) => (column.generated ? columnsIn(column.generated) : [column])))]
  }
  const rules: Rule[] = []
  for (const row of (await client.query({ name: 'rules', text: RULES, values: [table] })).rows) {
    const { kind, name, condition, nullsCollide, scope } = row
    const keys: string[] = row.keys ?? []
    for (const part of kind === 'check' ? conjunctsOf(condition) : [condition]) {
      const definition = keys.length > 0 ? `(${keys.join(', ')})` : part
      rules.push({
        kind,
        name: name ?? undefined,
        condition: scope ? `(${kind === 'check' ? `NOT ${scope} OR` : `${scope} AND`} ${part})` : part,
        keys,
        nullsCollide,
        definition,
        columns: columnsIn(`${keys} ${part}`),
        literals: literalsIn(part),
      })
    }
  }
  return [...columns.flatMap(domainRules), ...rules]
}

function domainRules(column: Column): Rule[] {
  return column.type.checks.flatMap(({ name, sql }) =>
    conjunctsOf(sql).map((part) => ({
      kind: 'check',
      name,
      condition: `(select ${part} from (select ${column.sql} as value) domain)`,
      keys: [],
      nullsCollide: false,
      definition: part,
      columns: column.generated ? [] : [column],
      literals: literalsIn(part),
    })),
  )
}
