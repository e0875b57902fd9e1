import type pg from 'pg'
import type { Column } from './columns.ts'
import { type Rule, TREE } from './rules.ts'

export interface ForeignKey {
  name: string
  /** The constraint's qualified name, and the table or partition that has it, ready for SQL. */
  sql: string
  owner: string
  deferrable: boolean
  columns: Column[]
  parent: number
  parentColumns: string[]
  /** NULL in its nullable columns satisfies it. */
  optional: boolean
  /** No two rows may have the same parent. */
  oneToOne: boolean
}

const names = (table: string, numbers: string): string => `
  array(select attname::text from unnest(${numbers}) with ordinality k (number, place)
        join pg_attribute on attrelid = ${table} and attnum = number order by place)`

/** A key that only some partitions have is met for every row. Copies for the parent's partitions are left out. */
const FOREIGN_KEYS = `
  select distinct on (columns, parent) c.conname as name, format('%s.%I', c.connamespace::regnamespace, c.conname) as sql,
         c.conrelid::regclass::text as owner, c.condeferrable as deferrable, c.confmatchtype = 'f' as "matchFull",
         c.confrelid as parent, ${names('c.conrelid', 'c.conkey')} as columns,
         ${names('c.confrelid', 'c.confkey')} as "parentColumns"
  from pg_constraint c left join pg_constraint above on above.oid = c.conparentid
  where c.contype = 'f' and c.conrelid in ${TREE} and c.confrelid = coalesce(above.confrelid, c.confrelid)
  order by columns, parent, c.conparentid`

/** In the order in which to meet them: where keys share a column, a required or wider one decides it. */
export async function readForeignKeys(
  client: pg.Client,
  table: number,
  all: Column[],
  rules: Rule[],
): Promise<ForeignKey[]> {
  const { rows } = await client.query({ name: 'foreign keys', text: FOREIGN_KEYS, values: [table] })
  return rows
    .map((row): ForeignKey => {
      const columns: Column[] = row.columns.map((name: string) => all.find((column) => column.name === name))
      const isWithin = (rule: Rule): boolean => rule.columns.every((column) => columns.includes(column))
      return {
        ...row,
        columns,
        optional: columns[row.matchFull ? 'every' : 'some'](({ nullable }) => nullable),
        oneToOne: rules.some((rule) => rule.kind === 'unique' && rule.columns.length > 0 && isWithin(rule)),
      }
    })
    .filter(({ columns }) => !columns.some(({ generated }) => generated))
    .sort((a, b) => Number(a.optional) - Number(b.optional) || b.columns.length - a.columns.length)
}
