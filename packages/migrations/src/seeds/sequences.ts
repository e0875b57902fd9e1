import type pg from 'pg'
import type { Table } from './tables.ts'

/** Identity columns own their sequence; others, serial or not, name it in their default. */
const SEQUENCES = `
  with feeds (sequence, attnum) as (
    select objid, refobjsubid from pg_depend
    where classid = 'pg_class'::regclass and refclassid = 'pg_class'::regclass and refobjid = $1 and deptype in ('a', 'i')
    union
    select d.refobjid, def.adnum from pg_attrdef def
    join pg_depend d on d.classid = 'pg_attrdef'::regclass and d.objid = def.oid and d.refclassid = 'pg_class'::regclass
    where def.adrelid = $1
  )
  select s.seqrelid::regclass::text as sequence, quote_ident(a.attname) as column, s.seqincrement > 0 as ascending,
         s.seqmin::text as min, s.seqmax::text as max
  from feeds
  join pg_sequence s on s.seqrelid = feeds.sequence
  join pg_attribute a on a.attrelid = $1 and a.attnum = feeds.attnum
  join pg_type t on t.oid = a.atttypid
  where t.typoutput::text in ('int2out', 'int4out', 'int8out', 'numeric_out')`

/** Moves a table's sequences past its keys, so that the next insert does not collide. None ever moves back. */
export async function advanceSequences(client: pg.Client, table: Table): Promise<void> {
  const { rows } = await client.query(SEQUENCES, [table.oid])
  for (const { sequence, column, ascending, min, max } of rows) {
    const [furthest, reaches] = ascending ? ['max', '>='] : ['min', '<=']
    await client.query(
      `select setval($1::regclass, keys.key::bigint)
       from (select ${furthest}(${column}) as key from ${table.sqlName}
             where ${column} between $2::bigint and $3::bigint) keys, ${sequence} state
       where keys.key ${reaches} state.last_value`,
      [sequence, min, max],
    )
  }
}
