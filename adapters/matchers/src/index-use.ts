import type pg from 'pg'
import { nodesOf, type PlanNode, type Planner } from './planner.ts'

export interface Index {
  name: string
  /** Its own, and those of the partitioned indexes that it is part of, with and without the schema. */
  aliases: string[]
  isPartial: boolean
  /** The first column of a B-tree, as a plan writes it. */
  leading: string | null
}

export interface IndexUse {
  /** The index that serves the statement, if one does. */
  index?: Index
  plan: PlanNode
}

const INDEXES = `
  select c.relname as name, i.indpred is not null as "isPartial",
         case when m.amname = 'btree' and i.indkey[0] <> 0 then pg_get_indexdef(c.oid, 1, false) end as leading,
         array(select unnest(array[a.relname::text, n.nspname || '.' || a.relname])
               from pg_class a join pg_namespace n on n.oid = a.relnamespace
               where a.oid = any (array(select relid::oid from pg_partition_ancestors(c.oid)) || c.oid)) as aliases
  from pg_index i join pg_class c on c.oid = i.indexrelid join pg_am m on m.oid = c.relam
  where c.relname = any ($1)`

export async function readIndexes(client: pg.Client, names: string[]): Promise<Index[]> {
  return (await client.query<Index>(INDEXES, [names])).rows
}

/**
 * On a test's tables a sequential scan always wins, so it is ruled out. The planner then reads some index from end to
 * end in its place, which is no better: a scan counts only if it narrows the search or saves a sort.
 */
export async function findIndexUse(client: pg.Client, planWith: Planner, wanted?: string): Promise<IndexUse> {
  const find = async (plan: PlanNode, counts: (scan: PlanNode, index: Index) => boolean): Promise<IndexUse> => {
    const scans = nodesOf(plan).filter((node) => node['Index Name'])
    const indexes = await readIndexes(
      client,
      scans.map((scan) => scan['Index Name'] as string),
    )
    const index = indexes
      .filter(({ aliases }) => wanted === undefined || aliases.includes(wanted))
      .find((index) => scans.some((scan) => scan['Index Name'] === index.name && counts(scan, index)))
    return { index, plan }
  }

  const plan = await planWith('bitmapscan', 'indexscan', 'indexonlyscan')
  const direct = await find(plan, narrows)
  if (direct.index) return direct
  // A bitmap has no order, so an index that gives the order cannot crowd out one that finds the rows.
  const unordered = await find(await planWith('bitmapscan'), narrows)
  if (unordered.index) return unordered
  if (countSorts(await planWith('seqscan')) <= countSorts(plan)) return direct
  // Filtering the whole table in key order is what a missing index looks like, unless this index was asked for.
  return find(plan, (scan) => wanted !== undefined || !(scan.Filter ?? scan['Index Cond']))
}

function narrows(scan: PlanNode, { isPartial, leading }: Index): boolean {
  if (isPartial || scan['Order By']) return true
  // The indexed side comes first in each condition.
  const condition = scan['Index Cond']?.replace(/'[^']*'/g, '')
  if (condition === undefined || leading === null) return condition !== undefined
  return [' ', ')', ','].some((next) => condition.includes(`(${leading}${next}`))
}

/** An index that answers `min` or `max` removes the aggregate, which is as good as a sort saved. */
function countSorts(plan: PlanNode): number {
  return nodesOf(plan).filter((node) => node['Node Type'] === 'Sort' || node.Strategy === 'Plain').length
}
