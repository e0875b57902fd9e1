import pg from 'pg'
import { afterAll } from 'vitest'
import { type NativePostgres, startNativePostgres } from '../../../../e2e/support/native-postgres.ts'
import type { LoadTarget } from '../../src/index.ts'

let server: Promise<NativePostgres> | undefined
let databases = 0

afterAll(async () => (await server)?.stop())

/** A fresh, empty database, which lives until the test file ends. */
export async function createDatabase(): Promise<LoadTarget> {
  server ??= startNativePostgres()
  const { config } = await server
  const targetFor = (database: string | undefined): LoadTarget => ({
    async connect() {
      const client = new pg.Client({ ...config, database })
      await client.connect()
      return client
    },
  })
  const name = `test_${++databases}`
  const admin = await targetFor(config.database).connect()
  await admin.query(`create database ${name}`).finally(() => admin.end())
  return targetFor(name)
}
