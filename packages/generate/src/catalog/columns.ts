import pg from 'pg'
import type { Types, ValueType } from './types.ts'

export interface Column {
  name: string
  /** Quoted. */
  sql: string
  type: ValueType
  nullable: boolean
  default: string | null
  /** False if the default may draw on a sequence or call a user's function, which a trial must not do. */
  isDefaultHarmless: boolean
  /** The sequence that alone gives the default. */
  sequence: string | null
  /** The expression of a generated column. */
  generated: string | null
}

const COLUMNS = `
  select a.attname as name, a.atttypid, a.atttypmod, a.attnotnull, a.attgenerated <> '' as "isGenerated", e.expression,
    exists (select from pg_depend where classid = 'pg_attrdef'::regclass and objid = d.oid and deptype = 'n'
            and refclassid in ('pg_class'::regclass, 'pg_proc'::regclass)) as "hasEffects",
    case when a.attidentity <> '' then
           pg_get_serial_sequence(coalesce(pg_partition_root($1::oid), $1::oid)::regclass::text, a.attname)
         when e.expression ~ '^nextval[(][^()]*[)]$' then
           (select refobjid::regclass::text from pg_depend join pg_sequence on seqrelid = refobjid
            where classid = 'pg_attrdef'::regclass and objid = d.oid and refclassid = 'pg_class'::regclass limit 1)
    end as sequence
  from pg_attribute a left join pg_attrdef d on (d.adrelid, d.adnum) = (a.attrelid, a.attnum),
       pg_get_expr(d.adbin, d.adrelid) e (expression)
  where a.attrelid = $1::oid and a.attnum > 0 and not a.attisdropped
  order by a.attnum`

export async function readColumns(client: pg.Client, types: Types, table: number): Promise<Column[]> {
  const columns: Column[] = []
  for (const row of (await client.query({ name: 'columns', text: COLUMNS, values: [table] })).rows) {
    const { name, sequence, expression, isGenerated } = row
    const type = await types.get(row.atttypid, row.atttypmod)
    const written = sequence ? `nextval(${pg.escapeLiteral(sequence)})` : (expression ?? type.default)
    columns.push({
      name,
      sql: pg.escapeIdentifier(name),
      type,
      nullable: !row.attnotnull && !type.notNull,
      default: isGenerated || written?.startsWith('NULL::') ? null : written,
      isDefaultHarmless: !row.hasEffects && !written?.includes('nextval('),
      sequence,
      generated: isGenerated ? expression : null,
    })
  }
  return columns
}
