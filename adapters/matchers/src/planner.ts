import type pg from 'pg'

/** The parts of EXPLAIN's JSON that matter here. */
export interface PlanNode {
  'Node Type': string
  'Relation Name'?: string
  'Index Name'?: string
  'Index Cond'?: string
  'Order By'?: string
  Filter?: string
  Strategy?: string
  Plans?: PlanNode[]
}

const SCANS = ['seqscan', 'bitmapscan', 'indexscan', 'indexonlyscan'] as const
type Scan = (typeof SCANS)[number]

/** Plans a statement, allowing only the given ways to read a table where there is a choice. */
export type Planner = (...allowed: Scan[]) => Promise<PlanNode>

const LOCK_TIMEOUT_MS = 3000
const PREPARED = 'mayfly_plan'
/** Only a nested loop looks rows up by a join's key. */
const SETTINGS = `set lock_timeout = ${LOCK_TIMEOUT_MS}; set jit = off; set enable_hashjoin = off; set enable_mergejoin = off`

/** Changes the connection's settings for good. Without `params`, a statement is planned for any values. */
export async function plannerFor(client: pg.Client, sql: string, params?: readonly unknown[]): Promise<Planner> {
  // The extended protocol refuses a second statement, which would run.
  const send = (text: string): Promise<pg.QueryResult> =>
    client.query({ text, values: [...(params ?? [])], queryMode: 'extended' } as pg.QueryConfig)

  await client.query(`begin read only; ${SETTINGS}`)
  let statement = sql
  if (!params) {
    await send(`prepare ${PREPARED} as ${sql}`)
    await client.query('set plan_cache_mode = force_generic_plan')
    const { rows } = await client.query('select cardinality(parameter_types) as count from pg_prepared_statements')
    const nulls = Array(Number(rows[0].count)).fill('null')
    statement = `execute ${PREPARED}${nulls.length > 0 ? `(${nulls})` : ''}`
  }
  return async (...allowed) => {
    await client.query(
      `${SCANS.map((scan) => `set enable_${scan} = ${allowed.includes(scan)};`).join('')} discard plans`,
    )
    return (await send(`explain (format json, costs off) ${statement}`)).rows[0]['QUERY PLAN'][0].Plan
  }
}

export function nodesOf(plan: PlanNode): PlanNode[] {
  return [plan, ...(plan.Plans ?? []).flatMap(nodesOf)]
}

export function describePlan(node: PlanNode, indent = '\n  '): string {
  const parts = Object.entries({
    using: node['Index Name'],
    on: node['Relation Name'],
    for: node['Index Cond'] ?? node['Order By'],
    filtering: node.Filter,
  }).flatMap(([word, value]) => (value ? [word, value] : []))
  const children = (node.Plans ?? []).map((child) => describePlan(child, `${indent}  `))
  return indent + [node['Node Type'], ...parts].join(' ') + children.join('')
}
