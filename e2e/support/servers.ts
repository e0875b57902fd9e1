import { randomUUID } from 'node:crypto'
import { createTestDb, type TestDb } from '@mayfly/core'
import pg from 'pg'
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest'
import { type NativePostgres, startNativePostgres } from './native-postgres.ts'

/** An empty database that lasts for one test. `db` is there only if it is Mayfly's. */
export interface Database {
  config: pg.ClientConfig
  db?: TestDb
}

export const SERVERS = ['Mayfly', 'native PostgreSQL'] as const
const POLLING = { timeout: 20_000, interval: 10 }

/** Call inside `describe`. Gives a function that opens a database on that server for the current test. */
export function useServer(server: (typeof SERVERS)[number]): () => Promise<Database> {
  if (server === 'Mayfly') return openMayfly
  let native: NativePostgres
  beforeAll(async () => {
    native = await startNativePostgres()
  })
  afterAll(() => native?.stop())
  return async () => {
    const database = randomUUID()
    const admin = new pg.Client(native.config)
    await admin.connect()
    await admin.query(`create database ${pg.escapeIdentifier(database)}`).finally(() => admin.end())
    return { config: { ...native.config, database } }
  }
}

/** Resolves to the process that is blocked on `waitEvent`, once there is one. */
export function waitForBlocked(
  query: (sql: string) => Promise<{ pid?: unknown }[]>,
  waitEvent: string,
): Promise<number> {
  return vi.waitUntil(async () => {
    const [row] = await query(`
      select pid from pg_stat_activity
      where datname = current_database() and wait_event = ${pg.escapeLiteral(waitEvent)}`)
    return row?.pid as number
  }, POLLING)
}

async function openMayfly(): Promise<Database> {
  const db = await createTestDb()
  onTestFinished(() => db.close())
  return { config: db.config, db }
}
