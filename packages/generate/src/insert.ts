import type pg from 'pg'
import { attempt } from './attempt.ts'
import type { Rule } from './catalog/rules.ts'
import type { Table } from './catalog/table.ts'
import type { Draft } from './draft.ts'
import { unmetRule } from './errors.ts'
import { repair } from './repair.ts'
import { pick } from './values/chance.ts'
import { vary } from './vary.ts'
import type { BatchContext, JobContext, Row } from './work.ts'

const MAX_RETRIES = 200
const DATA_EXCEPTION = '22'
const VIOLATIONS: Record<string, Rule['kind'][]> = {
  '23505': ['unique'],
  '23514': ['check', 'bounds'],
  '23P01': ['exclusion'],
}

/**
 * Inserts drafts. Screening cannot foresee everything: exclusion constraints, what triggers change, rules that raise
 * errors. So a refused insert is halved until the row at fault is alone, and that row is varied.
 */
export async function insert(
  job: JobContext,
  batch: BatchContext,
  drafts: Draft[],
  types?: pg.CustomTypesConfig,
): Promise<Row[]> {
  const { client, random } = job
  const { table } = batch
  for (let retries = 0; ; retries++) {
    for (const parents of batch.parents) await parents.createMissing(drafts)
    const { value, error } = await attempt(client, () => client.query({ ...statement(table, drafts), types }))
    if (value) {
      batch.inserted.push(...drafts)
      return value.rows
    }
    if (drafts.length > 1) {
      const half = Math.ceil(drafts.length / 2)
      const first = await insert(job, batch, drafts.slice(0, half), types)
      return [...first, ...(await insert(job, batch, drafts.slice(half), types))]
    }
    const [draft] = drafts
    const suspects = suspectsOf(table, error)
    const open = suspects.filter(({ columns }) => columns.some((column) => !draft.fixed.has(column)))
    if (open.length === 0 || retries === MAX_RETRIES) {
      throw suspects.length === 1 ? unmetRule(table, suspects[0], draft.fixed, error) : error
    }
    draft.cells = vary(batch, draft, pick(random, open), retries, random, pick(random, batch.inserted)).cells
    draft.place = 0
    await repair(job, batch, drafts)
  }
}

function statement(table: Table, drafts: Draft[]): pg.QueryConfig {
  const columns = table.columns.filter((column) => drafts.some(({ cells }) => cells.has(column)))
  if (columns.length === 0) {
    return {
      text: `insert into ${table.sql} select from generate_series(1, $1::int) returning *`,
      values: [drafts.length],
    }
  }
  const values: unknown[] = []
  const rows = drafts.map(
    ({ cells }) =>
      `(${columns.map((column) => (cells.has(column) ? `$${values.push(cells.get(column))}` : 'default'))})`,
  )
  const text = `insert into ${table.sql} (${columns.map(({ sql }) => sql)}) overriding system value values ${rows} returning *`
  return { text, values }
}

function suspectsOf({ rules }: Table, { code = '', constraint }: pg.DatabaseError): Rule[] {
  if (code.startsWith(DATA_EXCEPTION)) return rules.filter(({ kind }) => kind !== 'bounds')
  const alike = rules.filter(({ kind }) => VIOLATIONS[code]?.includes(kind))
  const named = alike.filter(({ name }) => name === constraint)
  // A partition's copy of an index has a name of its own.
  return named.length > 0 ? named : alike.filter(({ keys }) => keys.length > 0)
}
