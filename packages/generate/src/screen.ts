import type pg from 'pg'
import { attempt } from './attempt.ts'
import type { Column } from './catalog/columns.ts'
import type { Rule } from './catalog/rules.ts'
import type { Table } from './catalog/table.ts'
import { AS_TEXT, type Draft } from './draft.ts'
import { foreseenValue } from './sequences.ts'

/** How a draft fares against the table as it is. */
export interface Finding {
  broken: Rule[]
  /** The unique keys that it would take, which no other draft may share. */
  claims: Map<Rule, string>
}

/** What a rule's column of the result holds, other than NULL for "met" and a key to claim, which is in parentheses. */
const BROKEN = 'broken'
/** Names that a user's column is unlikely to have. */
const PLACE = '"mayfly place"'
const ORDER = '"mayfly order"'

/**
 * Has PostgreSQL evaluate the table's rules on drafts, without inserting them: a failed insert would tell of one row
 * only, fire triggers and use up keys. Undefined if evaluating them raises an error.
 */
export async function screen(client: pg.Client, table: Table, drafts: Draft[]): Promise<Finding[] | undefined> {
  const rules = table.rules.filter(({ kind }) => kind !== 'exclusion')
  if (rules.length === 0) return undefined
  const columns = [...new Set(rules.flatMap((rule) => rule.columns))]
  const text = `select ${rules.map((rule) => verdict(table, rule))} from (${source(table, columns, drafts)}) draft order by ${ORDER}`
  const rows = drafts.map(({ place, cells }) => ({ place, ...columns.map((column) => cells.get(column)) }))
  const values = [JSON.stringify(rows)]
  const { value } = await attempt(client, () => client.query({ text, values, rowMode: 'array', types: AS_TEXT }))
  return value?.rows.map((row) => ({
    broken: rules.filter((_, at) => row[at] === BROKEN),
    claims: new Map(rules.flatMap((rule, at) => (row[at] === null || row[at] === BROKEN ? [] : [[rule, row[at]]]))),
  }))
}

/** The drafts as the table would hold them. `offset 0` has each default evaluated once. */
function source(table: Table, columns: Column[], drafts: Draft[]): string {
  const cells = columns.map((column, at) => {
    const given = `(cells ->> '${at}')::${column.type.sql}`
    if (drafts.every(({ cells }) => cells.has(column))) return `${given} as ${column.sql}`
    return `case when cells ? '${at}' then ${given} else (${standIn(column)})::${column.type.sql} end as ${column.sql}`
  })
  const generated = table.columns
    .filter(
      ({ generated, name }) =>
        generated &&
        table.rules.some(({ condition, keys }) => `${keys} ${condition}`.includes(name.replaceAll('"', '""'))),
    )
    .map(({ generated, type, sql }) => `(${generated})::${type.sql} as ${sql}`)
  return `select ${['*', ...generated]} from (
    select ${[ORDER, ...cells]} from jsonb_array_elements($1) with ordinality given (cells, ${ORDER}),
    lateral (select (cells ->> 'place')::int8) place (${PLACE}) offset 0) stored`
}

function standIn({ sequence, isDefaultHarmless, default: expression }: Column): string {
  if (sequence) return foreseenValue(sequence, PLACE)
  return (isDefaultHarmless && expression) || 'null'
}

function verdict(table: Table, { kind, condition, keys, nullsCollide }: Rule): string {
  if (kind !== 'unique') return `case when not (${condition}) then '${BROKEN}' end`
  const names = keys.map((_, at) => `"mayfly key ${at}"`)
  const isSame = keys.map((key, at) => `(${key}) ${nullsCollide ? 'is not distinct from' : '='} ${names[at]}`)
  return `(
    select case when exists (select from ${table.from} where ${[condition, ...isSame].join(' and ')}) then '${BROKEN}'
                else row(${names})::text end
    from (select ${keys}) key (${names}) where ${condition} and (${nullsCollide} or num_nulls(${names}) = 0))`
}
