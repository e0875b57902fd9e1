import { once } from 'node:events'
import { createTestDb } from '@mayfly/core'
import realPg from 'pg'
import { afterEach, expect, test, vi } from 'vitest'
import * as mayflyPg from '../src/index.ts'

const { Client, Pool } = mayflyPg

afterEach(() => void vi.unstubAllEnvs())

async function hasNotes(url: string): Promise<boolean> {
  const client = new Client({ connectionString: url })
  await client.connect()
  const { rows } = await client.query(`select to_regclass('note') is not null as found`)
  await client.end()
  return rows[0].found
}

test('exports all that pg does, and leaves pg as it was', async () => {
  const { default: _, ...named } = await import('pg')
  expect({ ...mayflyPg }).toEqual({ ...named, Client, Pool, default: mayflyPg.default })
  expect({ ...mayflyPg.default }).toEqual({ ...realPg, Client, Pool })
  expect(Object.getOwnPropertyNames(mayflyPg.default)).toEqual(Object.getOwnPropertyNames(realPg))
  expect(realPg.Client).not.toBe(Client)
})

test('a client holds its database until it ends', async () => {
  const client = new Client('mayfly://notes')
  await client.connect()
  await client.query('create table note ()')
  expect(await hasNotes('mayfly://notes')).toBe(true)
  await new Promise((resolve) => client.end(resolve))
  expect(await hasNotes('mayfly://notes')).toBe(false)
})

test('a client that was refused holds nothing', async () => {
  const pool = new Pool('mayfly://refused')
  await pool.query('create table note ()')
  const client = new Client('mayfly://nobody@refused')
  const ended = new Promise((resolve) => client.once('end', resolve))
  await expect(client.connect()).rejects.toMatchObject({ code: '28000' })
  await ended
  await pool.end()
  expect(await hasNotes('mayfly://refused')).toBe(false)
})

test('a pool holds its database after its idle clients have timed out', async () => {
  const pool = new Pool({ connectionString: 'mayfly://idle', idleTimeoutMillis: 1, max: 3 })
  const removed = once(pool, 'remove')
  await pool.query('create table note ()')
  await removed
  expect([pool.totalCount, pool.options.max]).toEqual([0, 3])
  expect(await hasNotes('mayfly://idle')).toBe(true)
  await new Promise<void>((resolve) => pool.end(resolve))
  expect(await hasNotes('mayfly://idle')).toBe(false)
  await expect(pool.end()).rejects.toThrow('more than once')
})

test('any other address goes to pg', async () => {
  await using db = await createTestDb({ schema: 'create table note ()' })
  expect(await hasNotes(db.url)).toBe(true)
  const pool = new Pool({ connectionString: db.url })
  expect({ ...pool.options }).toEqual({ ...new realPg.Pool({ connectionString: db.url }).options })
  expect((await pool.query('select * from note')).rowCount).toBe(0)
  await pool.end()
})

test('PG* variables do not redirect a mayfly:// address', async () => {
  await using decoy = await createTestDb({ schema: 'create table note ()' })
  const { hostname, port, password } = new URL(decoy.url)
  const variables = { PGHOST: hostname, PGPORT: port, PGPASSWORD: password, PGDATABASE: decoy.name }
  for (const [name, value] of Object.entries({ ...variables, PGUSER: 'nobody', PGSSLMODE: 'require' })) {
    vi.stubEnv(name, value)
  }
  expect(await hasNotes('mayfly://elsewhere')).toBe(false)
})

test('refuses to run on libpq, which would ignore the in-process stream', () => {
  vi.stubEnv('NODE_PG_FORCE_NATIVE', '1')
  expect(() => new Client('mayfly://notes')).toThrow(expect.objectContaining({ code: 'MAYFLY_NATIVE_DRIVER' }))
})
