import type pg from 'pg'
import type { Table } from './tables.ts'

interface ForeignKey {
  child: number
  parent: number
  /** `ALTER TABLE … ALTER CONSTRAINT …`, if the key is not deferrable and can be made so. */
  alter: string | null
}

const FOREIGN_KEYS = `
  select conrelid as child, confrelid as parent,
         case when not condeferrable and conparentid = 0
              then format('alter table %s alter constraint %I', conrelid::regclass, conname) end as alter
  from pg_constraint
  where contype = 'f' and conrelid <> confrelid and conrelid = any ($1) and confrelid = any ($1)`

/**
 * Loads seeds with each table after those it refers to. Keys in a cycle are checked at the end instead, and then left
 * as they were. Must run inside a transaction.
 */
export async function inForeignKeyOrder<Seed extends { table: Table }>(
  client: pg.Client,
  seeds: Seed[],
  load: (seed: Seed) => Promise<void>,
): Promise<void> {
  const { rows: keys } = await client.query<ForeignKey>(FOREIGN_KEYS, [seeds.map(({ table }) => table.oid)])
  const order: Seed[] = []
  const deferred: string[] = []
  const states = new Map<number, 'visiting' | 'placed'>()
  const place = (oid: number): void => {
    if (states.has(oid)) return
    states.set(oid, 'visiting')
    for (const { parent, alter } of keys.filter(({ child }) => child === oid)) {
      if (states.get(parent) === 'visiting' && alter) deferred.push(alter)
      place(parent)
    }
    states.set(oid, 'placed')
    order.push(...seeds.filter(({ table }) => table.oid === oid))
  }
  for (const { table } of seeds) place(table.oid)

  for (const alter of deferred) await client.query(`${alter} deferrable`)
  await client.query('set constraints all deferred')
  for (const seed of order) await load(seed)
  await client.query('set constraints all immediate')
  for (const alter of deferred) await client.query(`${alter} not deferrable`)
}
