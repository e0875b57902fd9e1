import type pg from 'pg'
import { type Column, readColumns } from './columns.ts'
import { type ForeignKey, readForeignKeys } from './foreign-keys.ts'
import { type Rule, readRules } from './rules.ts'
import type { Types } from './types.ts'

export interface Table {
  oid: number
  name: string
  /** Quoted, and qualified if need be. */
  sql: string
  /** For reading the rows that its keys cover: those of partitions, but not those of inheriting tables. */
  from: string
  columns: Column[]
  rules: Rule[]
  foreignKeys: ForeignKey[]
}

const TABLE = `
  select relname as name, oid::regclass::text as sql, case relkind when 'p' then '' else 'only ' end || oid::regclass as from
  from pg_class where oid = $1`

export async function readTable(client: pg.Client, types: Types, oid: number): Promise<Table> {
  const [names] = (await client.query(TABLE, [oid])).rows
  const columns = await readColumns(client, types, oid)
  const rules = await readRules(client, oid, columns)
  return { ...names, oid, columns, rules, foreignKeys: await readForeignKeys(client, oid, columns, rules) }
}
