import pg from 'pg'
import { loadTarget } from '../load-target.ts'
import type { Random } from '../random.ts'
import type { Overrides } from './overrides.ts'

export interface GenerateRequest {
  config: pg.ClientConfig
  table: string
  count: number
  overrides?: Overrides
  random: Random
}

/** Inserts rows of overrides and column defaults, and returns them. A failed call inserts nothing. */
export async function generateRows({
  config,
  table,
  count,
  overrides = {},
}: GenerateRequest): Promise<Record<string, unknown>[]> {
  const client = (await loadTarget(config).connect()) as pg.Client
  try {
    const names = Object.keys(overrides)
    const source =
      names.length > 0
        ? `(${names.map(pg.escapeIdentifier)}) values (${names.map((_, at) => `$${at + 1}`)})`
        : 'default values'
    const rows: Record<string, unknown>[] = []
    await client.query('begin')
    for (let index = 0; index < count; index++) {
      const values = Object.values(overrides).map((value) => (typeof value === 'function' ? value(index) : value))
      rows.push(...(await client.query(`insert into ${pg.escapeIdentifier(table)} ${source} returning *`, values)).rows)
    }
    await client.query('commit')
    return rows
  } finally {
    await client.end()
  }
}
