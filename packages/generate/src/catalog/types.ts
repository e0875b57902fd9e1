import type pg from 'pg'

/** A type, looking through domains. */
export interface ValueType {
  name: string
  /** With its length or precision, ready for a cast. */
  sql: string
  /** `pg_type.typcategory`, but `M` for a multirange. */
  category: string
  modifier: number
  labels: string[]
  /** The element of an array, the bound of a range, the range of a multirange, or the fields of a composite. */
  parts: ValueType[]
  /** Those of its domains, as conditions on `VALUE`. */
  checks: { name: string; sql: string }[]
  notNull: boolean
  default: string | null
}

export const Category = { array: 'A', composite: 'C', enum: 'E', multirange: 'M', range: 'R', string: 'S' } as const
/** The length header, which the modifiers of `varchar` and `numeric` count. */
export const MODIFIER_HEADER = 4

export const isJson = ({ name }: ValueType): boolean => name === 'json' || name === 'jsonb'

const TYPE = `
  select t.typname as name, format_type(t.oid, $2) as sql, t.typtype = 'd' as "isDomain", t.typnotnull as "notNull",
    case t.typtype when 'm' then 'M' else t.typcategory::text end as category,
    pg_get_expr(t.typdefaultbin, 0) as default,
    array(select enumlabel::text from pg_enum where enumtypid = t.oid order by enumsortorder) as labels,
    array(select json_build_object('name', conname, 'sql', pg_get_expr(conbin, 0))
          from pg_constraint where contypid = t.oid and contype = 'c' order by conname) as checks,
    array(select json_build_array(type::int8, modifier) from (
            select t.typbasetype, t.typtypmod, 0 where t.typtype = 'd'
            union all select t.typelem, $2, 0 where t.typcategory = 'A' and t.typtype <> 'd'
            union all select rngsubtype, -1, 0 from pg_range where rngtypid = t.oid
            union all select rngtypid, -1, 0 from pg_range where rngmultitypid = t.oid
            union all select atttypid, atttypmod, attnum from pg_attribute
                      where attrelid = t.typrelid and attnum > 0 and not attisdropped
          ) part (type, modifier, place) order by place) as parts
  from pg_type t where t.oid = $1`

/** Reads each type once. */
export class Types {
  readonly #client: pg.Client
  readonly #known = new Map<string, ValueType>()

  constructor(client: pg.Client) {
    this.#client = client
  }

  async get(oid: number, modifier: number): Promise<ValueType> {
    const key = `${oid} ${modifier}`
    const type = this.#known.get(key) ?? (await this.#read(oid, modifier))
    this.#known.set(key, type)
    return type
  }

  async #read(oid: number, modifier: number): Promise<ValueType> {
    const [own] = (await this.#client.query({ name: 'type', text: TYPE, values: [oid, modifier] })).rows
    const parts: ValueType[] = []
    for (const [part, partModifier] of own.parts) parts.push(await this.get(part, partModifier))
    const [inner] = parts
    if (own.isDomain) {
      const checks = [...inner.checks, ...own.checks]
      return { ...inner, checks, notNull: own.notNull || inner.notNull, default: own.default ?? inner.default }
    }
    if (own.category !== Category.array || inner.checks.length === 0) return { ...own, modifier, parts }
    const checks = inner.checks.map(({ name, sql }) => ({
      name,
      sql: `(SELECT bool_and(${sql}) FROM unnest(VALUE) AS element (value))`,
    }))
    return { ...own, modifier, parts, checks, sql: `${inner.sql}[]` }
  }
}
