import type { Random } from '@mayfly/base'
import { connectForSetUp } from '@mayfly/wire'
import { findTable } from './catalog/find-table.ts'
import { explained } from './errors.ts'
import { Job } from './job.ts'
import { checkOverriddenCells, checkRequest, type GenerateRequest, overriddenCells } from './request.ts'
import type { Row } from './work.ts'

/** The lock may be held by the very test that is waiting for these rows. */
const LOCK_TIMEOUT_MS = 3000
/** Expressions and keys are read as text and sent back, so their form must not depend on the database's settings. */
const BEGIN = `begin isolation level read committed; set local lock_timeout = ${LOCK_TIMEOUT_MS}; set local jit = off;
  set local datestyle = iso; set local intervalstyle = postgres; set local quote_all_identifiers = off`

/** Calls that share their random numbers take turns, so that starting them together changes nothing. */
const lastCalls = new WeakMap<Random, Promise<unknown>>()

/** Inserts plausible rows, and parents for them, and returns the rows. A failed call inserts nothing. */
export async function generateRows(request: GenerateRequest): Promise<Row[]> {
  checkRequest(request)
  const call = Promise.resolve(lastCalls.get(request.random)).then(() => run(request))
  lastCalls.set(
    request.random,
    call.then(
      () => {},
      () => {},
    ),
  )
  return call
}

async function run(request: GenerateRequest): Promise<Row[]> {
  const client = await connectForSetUp(request.config)
  try {
    await client.query(BEGIN)
    const job = new Job(client, request.random)
    const oid = await findTable(client, request.table)
    const table = await job.table(oid).catch((error) => Promise.reject(explained({ sql: request.table }, error)))
    const given = overriddenCells(table, request)
    await checkOverriddenCells(client, table, given)
    try {
      const rows = await job.create(table, given)
      await job.commit()
      return rows
    } catch (error) {
      throw explained(table, error)
    }
  } catch (error) {
    // Frees the locks before the caller goes on. If the connection is lost, they are free already.
    await client.query('rollback').catch(() => {})
    throw error
  } finally {
    await client.end()
  }
}
