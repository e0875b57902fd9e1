import type pg from 'pg'

interface Named {
  schema: string
  name: string
  /** It can be named without its schema. */
  visible: boolean
  comment: string | null
}

export interface Column {
  name: string
  type: string
  notNull: boolean
  comment: string | null
}

export interface Table extends Named {
  kind: string
  columns: Column[]
}

export interface Routine extends Named {
  parameters: string
  result: string | null
}

const VISIBLE_SCHEMAS = "n.nspname !~ '^pg_(toast|temp)'"
const TABLES = `
  select n.nspname as schema, c.relname as name, pg_table_is_visible(c.oid) as visible,
    obj_description(c.oid, 'pg_class') as comment,
    case c.relkind when 'v' then 'view' when 'm' then 'materialized view' else 'table' end as kind,
    (select coalesce(json_agg(json_build_object(
        'name', attname, 'type', format_type(atttypid, atttypmod), 'notNull', attnotnull, 'comment', d.description
      ) order by attnum), '[]')
      from pg_attribute
      left join pg_description d on (d.objoid, d.classoid, d.objsubid) = (c.oid, 'pg_class'::regclass, attnum)
      where attrelid = c.oid and attnum > 0 and not attisdropped) as columns
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f') and ${VISIBLE_SCHEMAS}
  order by 1, 2`
/** Leaves out the functions behind operators and types, which nobody calls by name. */
const ROUTINES = `
  select n.nspname as schema, p.proname as name, n.nspname = any (current_schemas(true)) as visible,
    d.description as comment, pg_get_function_arguments(p.oid) as parameters, pg_get_function_result(p.oid) as result
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace
  left join pg_description d on (d.objoid, d.classoid) = (p.oid, 'pg_proc'::regclass)
  where ${VISIBLE_SCHEMAS} and not 'internal'::regtype = any (p.proargtypes)
    and coalesce(d.description, '') !~ '^(implementation of|I/O)'
  order by 1, 2, p.pronargs, p.oid`

/** What a database holds, for completion, hover and signature help. */
export class Catalog {
  readonly tables: Table[]
  readonly routines: Routine[]
  readonly keywords: string[]

  constructor(tables: Table[], routines: Routine[], keywords: string[]) {
    this.tables = tables
    this.routines = routines
    this.keywords = keywords
  }

  static async read(client: pg.Client): Promise<Catalog> {
    const tables = await client.query<Table>(TABLES)
    const routines = await client.query<Routine>(ROUTINES)
    const keywords = await client.query<{ word: string }>('select word from pg_get_keywords()')
    return new Catalog(
      tables.rows,
      routines.rows,
      keywords.rows.map(({ word }) => word),
    )
  }

  table(parts: string[]): Table | undefined {
    return this.tables.find((table) => isNamed(table, parts))
  }

  overloads(parts: string[]): Routine[] {
    return this.routines.filter((routine) => isNamed(routine, parts))
  }
}

function isNamed({ schema, name, visible }: Named, parts: string[]): boolean {
  return name === parts.at(-1) && (parts.length === 1 ? visible : schema === parts.at(-2))
}

export function describeColumn({ type, notNull }: Column): string {
  return notNull ? `${type} not null` : type
}

export function describeRoutine({ name, parameters, result }: Routine): string {
  return `${name}(${parameters})${result ? ` returns ${result}` : ''}`
}
