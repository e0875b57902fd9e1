import { MayflyError } from '@mayfly/base'
import { inProcess, loadTarget, type TestDb } from '@mayfly/core'
import type pg from 'pg'
import { badArgument } from './arguments.ts'
import { findIndexUse, type IndexUse, readIndexes } from './index-use.ts'
import { describePlan, plannerFor } from './planner.ts'
import type { Verdict } from './types.ts'

const NAME = 'toUseIndex'
const LOCK_NOT_AVAILABLE = '55P03'

export async function toUseIndex(subject: unknown, query: unknown, ...rest: unknown[]): Promise<Verdict> {
  const config = inProcess((subject as Partial<TestDb> | undefined)?.config)
  if (!config?.stream) throw badArgument(NAME, 'the value in expect()', 'a test database', subject)
  const { sql, params: ownParams } = typeof query === 'string' ? { sql: query, params: undefined } : Object(query)
  const [wanted, params = ownParams] = Array.isArray(rest[0]) ? [undefined, rest[0]] : rest
  if (typeof sql !== 'string' || !sql.trim()) throw badArgument(NAME, '"query"', 'SQL or an entry of db.history', query)
  if (wanted !== undefined && typeof wanted !== 'string') throw badArgument(NAME, '"index"', 'a name', wanted)
  if (params !== undefined && !Array.isArray(params)) throw badArgument(NAME, '"params"', 'an array', params)

  const { index, plan } = await examine(config, sql, wanted, params)
  const finding = index
    ? `not to use ${wanted ?? 'an index'}, but it uses ${index.name}`
    : `to use ${wanted ?? 'an index'} to find or order its rows`
  return {
    pass: index !== undefined,
    message: () =>
      `Expected this statement ${finding}:\n  ${sql.trim()}\nIts plan, with sequential scans as the last resort:${describePlan(plan)}`,
  }
}

async function examine(config: pg.ClientConfig, sql: string, wanted?: string, params?: unknown[]): Promise<IndexUse> {
  const client = await loadTarget(config).connect()
  try {
    if (wanted !== undefined) {
      const namesakes = await readIndexes(client, [wanted, wanted.slice(wanted.indexOf('.') + 1)])
      if (!namesakes.some(({ aliases }) => aliases.includes(wanted))) {
        throw badArgument(NAME, '"index"', 'the name of an index in this database', wanted)
      }
    }
    return await findIndexUse(client, await plannerFor(client, sql, params), wanted)
  } catch (error) {
    if (error instanceof MayflyError) throw error
    const { code, message } = error as pg.DatabaseError
    const remedy =
      code === LOCK_NOT_AVAILABLE
        ? 'End the transaction that has locked its table'
        : 'Give it one SELECT, INSERT, UPDATE, DELETE or MERGE on committed tables'
    const text = `${NAME}(): PostgreSQL could not plan "query": ${message}. ${remedy}.\n  ${sql.trim()}`
    throw new MayflyError('MAYFLY_INVALID_ARGUMENT', text, { cause: error })
  } finally {
    await client.end()
  }
}
